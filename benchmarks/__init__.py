"""Speed beside peers, and the papers' experiments. Run one with `python -m benchmarks.NAME`."""
