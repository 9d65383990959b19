"""Fitting a model that runs outside JAX to measured curves or modes, and reading such a model's output.

These build on `mo.BlackBox` and `mo.Command`.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
