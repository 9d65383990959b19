"""The array functions from which the algorithms are made, such as ranking, hypervolume and crossover.

Each works on a whole population at once, and all but `reference_directions` work under `jit` and `vmap`. In
shapes, N counts points, n variables and m objectives. Every objective is minimised.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
