"""Reading the files that engineers have: tables, modes, records and matrices.

`__init__.pyi` lists the public names. File libraries are imported when a file needs them.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
