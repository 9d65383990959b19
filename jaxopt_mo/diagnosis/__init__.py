"""Whether a structure is damaged, where, how much, and what else would explain the same measurement.

`diagnose` gives a verdict with probabilities, and `sparse` lists the sets of damaged members that fit. Before
measuring, `detectability` and `screen` say what a test could find.
"""

from jaxopt_mo.diagnosis.allowances import Allowances, UnknownMass, UnknownSpring
from jaxopt_mo.diagnosis.assessment import Assessment, assess
from jaxopt_mo.diagnosis.defaults import default_algorithm
from jaxopt_mo.diagnosis.detection import Detection
from jaxopt_mo.diagnosis.explanations import Candidate, SparseDiagnosis
from jaxopt_mo.diagnosis.identifiability import Screening, screen
from jaxopt_mo.diagnosis.places import Place
from jaxopt_mo.diagnosis.posterior import Posterior, detectability, diagnose
from jaxopt_mo.diagnosis.regions import Region
from jaxopt_mo.diagnosis.sparse_search import sparse
from jaxopt_mo.diagnosis.verdict import Diagnosis

__all__ = [
    "Allowances",
    "Assessment",
    "Candidate",
    "Detection",
    "Diagnosis",
    "Place",
    "Posterior",
    "Region",
    "Screening",
    "SparseDiagnosis",
    "UnknownMass",
    "UnknownSpring",
    "assess",
    "default_algorithm",
    "detectability",
    "diagnose",
    "screen",
    "sparse",
]
