from .analysis import identify as identify
from .result import Identification as Identification
from .simulation import simulate_record as simulate_record
