"""Harmony search, alone and with a Kalman filter."""
