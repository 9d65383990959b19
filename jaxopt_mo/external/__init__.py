"""Models outside JAX: Python callables and commands, run in parallel, with every answer stored.

`__init__.pyi` lists the public names. They load on first use, so a worker process starts without JAX.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
