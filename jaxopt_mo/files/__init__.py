"""Readers for the files that engineers have: tables, modes, curves, geometry and matrices.

They detect a file's encoding, separator, decimal mark and units. What cannot be read without guessing is a
`FileError` that names the place, and what deserves a look is a `FileWarning`.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
