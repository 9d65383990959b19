"""Operational modal analysis: from records of ambient vibration to modes with their uncertainties."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
