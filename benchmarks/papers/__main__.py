"""python -m benchmarks.papers [EXPERIMENT[:MODEL] ...]: all experiments, or those named.

`estimation` has the models hydration, indentation and flow, which can be run singly, as in `estimation:flow`.
"""

import argparse
import importlib

from benchmarks.experiments import report, set_environment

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
parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT[:MODEL]", help=", ".join(EXPERIMENTS))
parser.add_argument(
    "--runs", type=int, help="fewer runs than the experiment's own, for a look; records nothing"
)
parser.add_argument("--full", action="store_true", help="the publication's sizes, where ours are smaller")
arguments = parser.parse_args()
chosen = [name.partition(":") for name in arguments.experiments or EXPERIMENTS]
if unknown := {name for name, _, _ in chosen} - set(EXPERIMENTS):
    parser.error(f"unknown experiment {', '.join(unknown)}; choose from {', '.join(EXPERIMENTS)}")

set_environment()
for name, colon, model in chosen:
    module = importlib.import_module(f"benchmarks.papers.{name}")
    if model and model not in getattr(module, "MODELS", ()):
        parser.error(f"{name} has no model {model}")
    full = arguments.full and hasattr(module, "FULL_RUNS")
    runs = arguments.runs or (module.FULL_RUNS if full else module.RUNS)
    options = ({"full": True} if full else {}) | ({"models": [model]} if model else {})
    record_as = None if arguments.runs else "_".join(filter(None, ["papers", name, model]))
    report(f"{name}{colon}{model}: {module.__doc__}", module.rows(runs, **options), runs, record_as)
