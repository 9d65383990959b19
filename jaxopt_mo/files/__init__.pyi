from .errors import FileError as FileError
from .errors import FileWarning as FileWarning
