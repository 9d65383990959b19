"""Three flow experiments, and a plain SciPy solver of the same equations on the same cells."""

import numpy as np
from scipy import integrate, sparse

from jaxopt_mo import calibration as cal

# HYDRUS-1D's example ONESTEP, in cm and h: a core on a plate of 0.57 cm, with the parameters of its fit.
CORE = cal.Column(3.95, (-2, 1.95), cal.Boundary("flux", 0), cal.Boundary("head", -1000.57, resistance=190))
SILT = {"theta_r": 0.14189, "theta_s": 0.388, "alpha": 0.031467, "n": 1.3399, "ks": 5.4}

# Its example TEST9a, in cm and s. It counts by the whole volume, so half of that has twice its values.
PONDED = cal.Column(60, -150, cal.Boundary("head", 1), cal.Boundary("free"), cells=60, graded=False)
AGGREGATES = {"theta_r": 0, "theta_s": 0.2, "alpha": 0.01, "n": 1.3, "ks": 0, "transfer": 4e-7}
AGGREGATES |= {"fracture_theta_r": 0, "fracture_theta_s": 0.4, "fracture_alpha": 0.041, "fracture_n": 1.964}
AGGREGATES |= {"fracture_ks": 2 * 7.22e-4, "fracture_share": 0.5}

# Water forced into the fractures of a dry rock, in cm and days, and bounds on what the thesis fits.
FLOODED = cal.Column(40, -1000, cal.Boundary("flux", 50), cal.Boundary("free"))
ROCK = {"theta_r": 0.10526, "theta_s": 0.5, "alpha": 0.005, "n": 1.5, "ks": 1.0526, "transfer": 0.012}
ROCK |= {"fracture_theta_r": 0, "fracture_theta_s": 0.5, "fracture_alpha": 0.1, "fracture_n": 2}
ROCK |= {"fracture_ks": 2000, "fracture_share": 0.05}
FRACTURES = {"fracture_theta_s": (0.1, 0.7), "fracture_alpha": (0.02, 0.2), "fracture_n": (1.5, 6)}
FRACTURES |= {"fracture_ks": (1e3, 1e4), "fracture_share": (0.03, 0.2), "transfer": (1e-3, 0.1)}
DAYS = np.arange(1, 61) / 200


def scipy_outflow(time, column, p, method="BDF", rtol=1e-4):
    """The total outflow by the method of lines, under a flux at the top and over free drainage or a plate."""
    prefixes = ["", "fracture_"][: 1 + ("transfer" in p)]
    share = np.array([1 - p.get("fracture_share", 0), p.get("fracture_share", 0)][: len(prefixes)])
    theta_r, theta_s, alpha, n, ks = (
        np.array([p[prefix + name] for prefix in prefixes])
        for name in ("theta_r", "theta_s", "alpha", "n", "ks")
    )
    width, gaps, bottom = np.diff(column.edges)[:, None], np.diff(column.depth)[:, None], column.bottom

    def functions(head, alpha, n):
        x, m = np.maximum(-alpha * head, 1e-20), 1 - 1 / n
        saturation, power = (1 + x**n) ** -m, x ** (n - 1)
        slope = alpha * (n - 1) * power * saturation / (1 + x * power)
        return slope, np.sqrt(saturation) * (1 - power * saturation) ** 2

    flux = np.zeros((len(width) + 1, len(share)))
    flux[0, -1], beyond = column.top.value[0], share * ks * functions(bottom.value, alpha, n)[1]

    def rates(_, y):
        head = y[:-1].reshape(len(width), -1)
        slope, relative = functions(head, alpha, n)
        k = share * ks * relative
        flux[1:-1], flux[-1] = (k[1:] + k[:-1]) / 2 * (1 - (head[1:] - head[:-1]) / gaps), k[-1]
        if bottom.kind == "head":
            resistance = bottom.resistance + width[-1] / (k[-1] + beyond)
            flux[-1] = (head[-1] - bottom.value + width[-1] / 2) / resistance
        inflow = (flux[:-1] - flux[1:]) / width
        if len(share) == 2:
            walls = (relative[:, 0] + functions(head[:, 1], alpha[0], n[0])[1]) / 2
            inflow += (p["transfer"] * walls * (head[:, 1] - head[:, 0]))[:, None] * [1, -1]
        return np.append(inflow / (share * (theta_s - theta_r) * slope + 1e-7), flux[-1].sum())

    start, band = np.append(np.repeat(column.initial, len(share)), 0), len(share)
    pattern = sparse.diags([1.0] * (2 * band + 1), range(-band, band + 1), (len(start),) * 2)
    options = {"lband": band, "uband": band} if method == "LSODA" else {"jac_sparsity": pattern}
    solution = integrate.solve_ivp(rates, (0, time[-1]), start, method, time, rtol=rtol, atol=rtol, **options)
    return solution.y[-1] if solution.success else np.full(len(time), np.nan)


def one_step_problem(hours, outflow, theta_s=(0.388, 0.388), retention_weight=1):
    """HYDRUS-1D's fit, with one point of the retention curve. Twice its objective squared is their sum."""
    curves = [
        cal.Curve(hours, outflow, "outflow", weight=len(hours) ** 0.5),
        cal.Curve([-15_000], [0.157], "retention", weight=retention_weight),
    ]
    bounds = {"theta_r": (0, 0.3), "theta_s": theta_s, "alpha": (0.005, 0.15), "n": (1.1, 4)}
    return cal.soil(CORE, curves, SILT | bounds, cal.RMS())
