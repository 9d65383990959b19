"""One algorithm a file, each a composition of kernels under the contract of `base.py`."""
