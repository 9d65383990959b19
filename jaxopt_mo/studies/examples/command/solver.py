"""Stands in for a finite-element program: reads three stiffness factors, and writes a frame's modes."""

import sys

import numpy as np

STOREY_MASS, STOREY_STIFFNESS = 20e3, 30e6

drift = np.eye(3) - np.eye(3, k=-1)
stiffness = drift.T @ np.diag(STOREY_STIFFNESS * np.loadtxt(sys.argv[1])) @ drift
squares, shapes = np.linalg.eigh(stiffness / STOREY_MASS)
table = np.column_stack([[1, 2, 3], np.sqrt(squares) / (2 * np.pi), shapes.T])
np.savetxt(
    "model_modes.csv", table, "%.12g", ",", header="mode,frequency_hz,floor1,floor2,floor3", comments=""
)
