"""Fitting a model to measured curves: problems, objectives, screening and verification."""

from jaxopt_mo.calibration.sensitivity import Screening, screen
from jaxopt_mo.calibration.verification import Verification, verify
from jaxopt_mo.problems.calibration.cement import hydration, hydration_heat
from jaxopt_mo.problems.calibration.column import Boundary, Column
from jaxopt_mo.problems.calibration.curve import Curve
from jaxopt_mo.problems.calibration.nanoindentation import indentation, indentation_depth
from jaxopt_mo.problems.calibration.objectives import (
    RMS,
    CumulativeError,
    HorizontalError,
    OnsetError,
    PeakError,
    PointError,
    SlopeError,
    objective,
)
from jaxopt_mo.problems.calibration.problem import Calibration
from jaxopt_mo.problems.calibration.soil import Flow, soil, soil_flow
from jaxopt_mo.problems.calibration.vibration import oscillator_response, oscillators

__all__ = [
    "RMS",
    "Boundary",
    "Calibration",
    "Column",
    "CumulativeError",
    "Curve",
    "Flow",
    "HorizontalError",
    "OnsetError",
    "PeakError",
    "PointError",
    "Screening",
    "SlopeError",
    "Verification",
    "hydration",
    "hydration_heat",
    "indentation",
    "indentation_depth",
    "objective",
    "oscillator_response",
    "oscillators",
    "screen",
    "soil",
    "soil_flow",
    "verify",
]
