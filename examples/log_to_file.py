"""Log a run to a CSV file that can be read during the run."""

import csv
from pathlib import Path

import jaxopt_mo as mo

problem, log = mo.problems.get("zdt1", n_var=5), Path("progress.csv")

with log.open("w", newline="", buffering=1) as file:
    table = csv.writer(file)
    table.writerow(["evals", "status", "points", "least f1", "least f2"])

    def write_row(result):
        table.writerow([result.evals, result.status, len(result.f), *result.history_f[-1]])

    mo.minimize(problem, mo.NSGA2(pop_size=40), max_evals=4000, callback=write_row, callback_every=1000)

print(log.read_text())
