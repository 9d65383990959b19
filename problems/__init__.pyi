from . import structures as structures
from . import updating as updating
from .catalogue import get as get
from .catalogue import names as names
from .catalogue import true_front as true_front
from .problem import Problem as Problem
