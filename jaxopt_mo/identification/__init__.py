"""Operational modal analysis: from records of ambient vibration to modes with their uncertainties.

`identify` finds the modes in a record, and `simulate_record` makes a record to try it on.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
