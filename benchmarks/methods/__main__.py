"""python -m benchmarks.methods [SECTION[:CASE] ...]: all sections, or those named."""

import argparse
import importlib

from benchmarks.experiments import report, set_environment

SECTIONS = ["objectives", "constraints", "variables", "costly"]
SEEDS = range(10)

parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION[:CASE]", help=", ".join(SECTIONS))
parser.add_argument("--seeds", type=int, default=len(SEEDS), help="how many; each figure is their median")
parser.add_argument("--first-seed", type=int, default=SEEDS.start, help="other seeds record nothing")
arguments = parser.parse_args()
seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)

set_environment()
for section, _, only in (name.partition(":") for name in arguments.sections or SECTIONS):
    if section not in SECTIONS:
        parser.error(f"unknown section {section}; choose from {', '.join(SECTIONS)}")
    module = importlib.import_module(f"benchmarks.methods.{section}")
    if only and only not in module.CASES:
        parser.error(f"{section} has no case {only}; choose from {', '.join(module.CASES)}")
    for case in [only] if only else module.CASES:
        record_as = f"methods_{section}_{case}" if seeds == SEEDS else None
        report(f"{section}:{case}", module.CASES[case](seeds), len(seeds), record_as, digits=4)
