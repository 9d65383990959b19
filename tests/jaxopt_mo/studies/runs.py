import csv

import numpy as np

NSGA2 = "\n[optimiser]\nname = 'nsga2'\npop_size = 20\nmax_evals = 1000\n"


def read_front(out):
    with (out / "front.csv").open(encoding="utf-8-sig") as file:
        headings, *rows = csv.reader(file)
    return headings, np.array(rows, float)
