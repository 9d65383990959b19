"""The parts of a genetic algorithm, as values. The public names are those of `__init__.pyi`."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
