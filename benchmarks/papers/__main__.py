"""python -m benchmarks.papers [EXPERIMENT ...]: all experiments, or those named."""

import argparse
import importlib
import os
import time

from benchmarks.tables import printed

EXPERIMENTS = [
    "trusses",
    "rbf_kernels",
    "footbridge",
    "flight",
    "cec",
    "teaching",
    "estimation",
    "transfer",
    "plates",
    "patterns",
    "spea2",
    "grade",
    "choice",
]

parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT", help=", ".join(EXPERIMENTS))
parser.add_argument(
    "--runs", type=int, help="fewer runs than the experiment's own, for a look; records nothing"
)
parser.add_argument("--full", action="store_true", help="the publication's sizes, where ours are smaller")
arguments = parser.parse_args()
if unknown := set(arguments.experiments) - set(EXPERIMENTS):
    parser.error(f"unknown experiment {', '.join(unknown)}; choose from {', '.join(EXPERIMENTS)}")

# The matrices are small, so more threads would only wait for each other. Both must precede the imports.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["JAX_ENABLE_X64"] = "1"
for name in arguments.experiments or EXPERIMENTS:
    module, started = importlib.import_module(f"benchmarks.papers.{name}"), time.process_time()
    print(f"\n## {name}: {module.__doc__}\n", flush=True)
    full = arguments.full and hasattr(module, "FULL_RUNS")
    runs = arguments.runs or (module.FULL_RUNS if full else module.RUNS)
    rows = printed(module.rows(runs, full=True) if full else module.rows(runs))
    seconds = round(time.process_time() - started)
    print(f"\n{seconds} s of processor time", flush=True)
    if rows and not arguments.runs:
        figures = {"runs": runs, "processor_seconds": seconds, "rows": rows}
        importlib.import_module("benchmarks.timing").record(f"papers_{name}", figures)
