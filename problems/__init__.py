"""The `Problem` class, a catalogue of test problems, and structures with the problems of updating them.

Use `get` for a test problem by name, `names` for the list, and `true_front` for its known optimum.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
