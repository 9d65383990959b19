"""A measured curve."""

from typing import Any

import numpy as np

from jaxopt_mo.kernels.pytree import Node, set_fields, static

_SLACK = 1e-5  # of their range, by which abscissae that went through text may fall short


class Curve(Node):
    """Measured values y (p,) at abscissae x (p,), at any spacing and in any order. A NaN in y is a gap.

    Args:
        name: by which objectives refer to it; needed if there are several curves.
        weight: a factor on its errors, to make curves in different units comparable.
    """

    x: Any
    y: Any
    weight: Any
    name: str = static()

    def __init__(self, x: Any, y: Any, name: str = "curve", *, weight: float = 1.0) -> None:
        if np.iscomplexobj(x) or np.iscomplexobj(y):
            raise TypeError(f"curve {name!r} is complex: give its real and imaginary parts as two curves")
        x, y = np.array(x, float), np.array(y, float)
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

    def _measured_rows(self, window: tuple[float, float] | None = None) -> np.ndarray:
        """The points that have a value and lie in the window, in the order of their abscissae."""
        low, high = window or (-np.inf, np.inf)
        rows = np.flatnonzero(~np.isnan(self.y) & (self.x >= low) & (self.x <= high))
        if len(rows) == 0:
            raise ValueError(f"the window {window} holds no point of {self._extent()}")
        return rows[np.argsort(self.x[rows], kind="stable")]

    def _extent(self) -> str:
        x = self.x[~np.isnan(self.y)]
        return f"curve {self.name!r}, which runs from {x.min():g} to {x.max():g}"

    def _interpolated(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Another curve's values at these abscissae. It must cover them: nothing is extrapolated."""
        if np.array_equal(x, self.x):
            return y
        own, slack = self.x[~np.isnan(self.y)], _SLACK * np.ptp(x)
        if not (x.min() - slack <= own.min() and own.max() <= x.max() + slack):
            raise ValueError(
                f"the model's curve runs from {x.min():g} to {x.max():g}, short of {self._extent()}"
            )
        order = np.argsort(x, kind="stable")
        return np.interp(self.x, x[order], y[order])
