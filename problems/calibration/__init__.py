"""Fitting a model to measured curves. The public names are those of `jaxopt_mo.calibration`."""
