from .fitting import curve_problem as curve_problem
from .fitting import modes_problem as modes_problem
from .readers import CurveReader as CurveReader
from .readers import ModesReader as ModesReader
