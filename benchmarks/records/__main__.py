"""Identification from records: `python -m benchmarks.records PART... [--peer FOLDER]`.

The parts are `coverage`, `memory`, and beside pyOMA2 `accuracy` and `time`. pyOMA2 is no dependency, so
give it a folder of its own: `pip install --target FOLDER pyOMA-2`.
"""

import argparse
import sys
import warnings

from benchmarks.records import public, simulated
from benchmarks.tables import printed
from jaxopt_mo.files import FileWarning

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="+", choices=["coverage", "memory", "accuracy", "time"])
parser.add_argument("--peer", help="the folder that holds pyOMA2")
parser.add_argument("--trials", type=int, default=20, help="simulated records of each kind")
arguments = parser.parse_args()
sys.path += [arguments.peer] if arguments.peer else []
warnings.simplefilter("ignore", FileWarning)
parts = {
    "coverage": lambda: simulated.coverage(arguments.trials),
    "memory": simulated.memory,
    "accuracy": lambda: simulated.accuracy(arguments.trials),
    "time": lambda: public.beside_the_peer(arguments.peer),
}
for part in arguments.parts:
    printed(parts[part](), digits=3)
