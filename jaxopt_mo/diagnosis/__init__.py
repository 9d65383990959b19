"""Whether there is damage, where, how much, and what else would explain the same measurement."""

from jaxopt_mo.diagnosis.assessment import Assessment, assess
from jaxopt_mo.diagnosis.defaults import default_algorithm
from jaxopt_mo.diagnosis.explanations import Candidate, SparseDiagnosis
from jaxopt_mo.diagnosis.identifiability import Screening, screen
from jaxopt_mo.diagnosis.places import Place
from jaxopt_mo.diagnosis.sparse_search import sparse

__all__ = [
    "Assessment",
    "Candidate",
    "Place",
    "Screening",
    "SparseDiagnosis",
    "assess",
    "default_algorithm",
    "screen",
    "sparse",
]
