"""IPB-DE's kernels on the second case of the 72-bar truss (Pholdee, table 5.4)."""

from benchmarks.papers.trusses import search
from benchmarks.tables import Rows

RUNS = 30
PUBLISHED = {
    "gaussian": (25, 6856, 0.0011),
    "multiquadric": (5, 13993, 0.0104),
    "inverse_quadratic": (14, 12221, 0.0032),
    "linear": (8, 13819, 0.0117),
    "polynomial": (15, 10807, 0.0039),
}


def rows(runs: int) -> Rows:
    for kernel, published in PUBLISHED.items():
        paper = dict(zip(("paper successes", "paper evals", "paper error"), published, strict=True))
        yield {"kernel": kernel, **search("IPBDE", 72, 2, runs, kernel), **paper}
