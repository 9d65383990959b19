"""The algorithms by family, and the parts for writing another. `__init__.pyi` has the public names."""

import lazy_loader as _lazy

from jaxopt_mo.algorithms import earlier_paths as _earlier_paths

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
_earlier_paths.install()
