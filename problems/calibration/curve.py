"""A measured curve."""

import numpy as np

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.typing import ArrayLike

_SLACK = 1e-5  # of their range, by which abscissae that went through text may fall short


class Curve(Node):
    """Measured values, at abscissae that may have any spacing and any order.

    Args:
        x: the abscissae (p,), such as times.
        y: the measured values (p,). A NaN is a gap, which is not compared.
        name: the name by which objectives refer to the curve; needed if there are several.
        weight: a factor on its errors, to make curves in different units comparable.
    """

    x: np.ndarray
    y: np.ndarray
    weight: np.float64
    name: str = static()

    def __init__(self, x: ArrayLike, y: ArrayLike, name: str = "curve", *, weight: float = 1.0) -> None:
        if np.iscomplexobj(x) or np.iscomplexobj(y):
            raise TypeError(f"curve {name!r} is complex: give its real and imaginary parts as two curves")
        if np.asarray(x).dtype.kind in "mM":
            raise TypeError(f"curve {name!r} has dates or durations as x: give numbers in the model's unit")
        x, y = (np.ma.array(values, float, copy=True).filled(np.nan) for values in (x, y))
        if x.ndim != 1 or x.shape != y.shape:
            raise ValueError(
                f"curve {name!r} needs vectors x and y of one length, not {x.shape} and {y.shape}"
            )
        if not np.isfinite(x).all() or np.isinf(y).any():
            raise ValueError(f"curve {name!r} has an abscissa that is not finite, or an infinite value")
        if np.isnan(y).all():
            raise ValueError(f"curve {name!r} has no measured value")
        if not 0 < weight < np.inf:
            raise ValueError(f"the weight of curve {name!r} must be positive, not {weight}")
        set_fields(self, x=x, y=y, weight=np.float64(weight), name=str(name))


def measured_rows(curve: Curve, window: tuple[float, float] | None = None) -> np.ndarray:
    """The points that have a value and lie in the window, in the order of their abscissae."""
    low, high = window or (-np.inf, np.inf)
    rows = np.flatnonzero(~np.isnan(curve.y) & (curve.x >= low) & (curve.x <= high))
    if len(rows) == 0:
        raise ValueError(f"the window {window} holds no point of {extent(curve)}")
    return rows[np.argsort(curve.x[rows], kind="stable")]


def check_times(name: str, time: np.ndarray) -> None:
    """Refuse times that are not a vector of finite numbers in order. They may repeat."""
    if time.ndim != 1 or len(time) == 0 or not np.isfinite(time).all():
        raise ValueError(f"{name} must be a vector of finite numbers")
    for row in np.flatnonzero(np.diff(time) < 0):
        raise ValueError(f"{name} are out of order: {time[row + 1]:g} follows {time[row]:g}")


def extent(curve: Curve) -> str:
    """The curve and its range, for messages."""
    x = curve.x[~np.isnan(curve.y)]
    return f"curve {curve.name!r}, which runs from {x.min():g} to {x.max():g}"


def interpolated(curve: Curve, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Another curve's values at this one's abscissae. It must cover them: nothing is extrapolated."""
    if np.array_equal(x, curve.x):
        return y
    own, slack = curve.x[~np.isnan(curve.y)], _SLACK * np.ptp(x)
    if not (x.min() - slack <= own.min() and own.max() <= x.max() + slack):
        raise ValueError(f"the model's curve runs from {x.min():g} to {x.max():g}, short of {extent(curve)}")
    order = np.argsort(x, kind="stable")
    return np.interp(curve.x, x[order], y[order])


def outgrows_float32(curve: Curve) -> bool:
    """Whether single precision would blur the curve, as it does clock times or a ripple on a large value."""

    def blurred(values: np.ndarray) -> bool:
        with np.errstate(over="ignore"):
            return bool(np.abs(values.astype(np.float32) - values).max() > 1e-4 * (np.ptp(values) or np.inf))

    rows = measured_rows(curve)
    return blurred(curve.x[rows]) or blurred(curve.y[rows])
