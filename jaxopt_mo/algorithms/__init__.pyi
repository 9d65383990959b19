from .registry import names as names
