"""Multi-objective optimisation in JAX, with finite-element model updating and damage localisation.

The public names are those of `__init__.pyi`. They load on first use, so importing costs nothing.
"""

from pathlib import Path as _Path

import lazy_loader as _lazy

# In a checkout `kernels/` and `problems/` lie beside this package; in a wheel they lie inside it.
if not (_Path(__file__).parent / "kernels").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
