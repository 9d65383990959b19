"""Multi-objective optimisation in JAX, with finite-element model updating and damage localisation.

The public names are those of `__init__.pyi`. They load on first use, so importing costs nothing.
"""

import time as _time

import lazy_loader as _lazy

__version__ = "0.2.0"
__loaded_at__ = _time.time()  # a source file that is newer may not be the code that runs
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
