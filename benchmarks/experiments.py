"""What the runners of `benchmarks.papers` and `benchmarks.methods` share."""

import os
import time

from benchmarks.tables import Rows, printed


def set_environment() -> None:
    """Use float64, and one BLAS thread as the matrices are small. This must precede NumPy and JAX."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["JAX_ENABLE_X64"] = "1"


def report(title: str, rows: Rows, runs: int, record_as: str | None, digits: int = 6) -> None:
    """Print an experiment's rows as they are computed, then its time, and record both if a name is given."""
    from benchmarks.timing import record  # which imports JAX

    print(f"\n## {title}", flush=True)
    started = time.process_time()
    table = printed(rows, digits)
    seconds = round(time.process_time() - started)
    print(f"\n{seconds} s of processor time", flush=True)
    if table and record_as:
        record(record_as, {"runs": runs, "processor_seconds": seconds, "rows": table})
