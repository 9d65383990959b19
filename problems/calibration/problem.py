"""The calibration problem."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.platform import only_this_devices_path
from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.batching import map_wanted
from jaxopt_mo.problems.calibration.curve import Curve, outgrows_float32
from jaxopt_mo.problems.calibration.errors import CurveErrors, Curves, Objectives
from jaxopt_mo.problems.calling import call_at, precision_for
from jaxopt_mo.problems.points import flat_names
from jaxopt_mo.problems.problem import Handling, Problem
from jaxopt_mo.problems.space import Space


class Calibration(Problem):
    """A `Problem` that fits the parameters of a JAX model to measured curves.

    Every algorithm takes it. It also exposes the model's outputs beside their measured values, which
    `Hybrid`, `GaussNewton`, `UKFHS` and `IPBDE` work from.

    Args:
        model: `model(params, x)` or `model(params, x, args)`, which gives the values (p,) at the abscissae
            x (p,). With a list of curves, x is a dictionary by name, and the result is such a dictionary
            or a sequence in the curves' order.
        lower: the parameters' lower bounds: a vector, or a dictionary by name. `params` has the same form.
        upper: their upper bounds, in that form too.
        curves: the measured `Curve`, or a list of them.
        objectives: the errors to minimise, such as `RMS` and `PeakError`. The first is the main one. The
            others are helpers, which hold the fit to a feature that matters and lead the search out of
            local minima. The default is one `RMS` for each curve.
        constraints: `constraints(params)` or `constraints(params, args)`, feasible where all are <= 0.
        args: any pytree of arrays, which the model and the constraints get last.
        handling: how infeasible points are ranked; see `Problem`.
        penalty: the factor on the violation, with `handling="penalty"`.
        log: True, or flags shaped like the bounds, for parameters to search on a logarithmic scale.
        integer: the same for parameters that are whole numbers.
        chunk: marks the model as costly. It then gets at most this many points at once.
        float64: run in double precision. Curves that float32 would blur, such as one over clock times,
            turn this on by themselves.

    Example:
        ```python
        import jaxopt_mo as mo
        import jax.numpy as jnp


        def decay(params, time):
            return params["start"] * jnp.exp(-params["rate"] * time)


        measured = mo.calibration.Curve([0, 1, 2, 4], [2.0, 1.2, 0.75, 0.27])
        lower, upper = {"start": 1, "rate": 0}, {"start": 3, "rate": 2}
        problem = mo.calibration.Calibration(decay, lower, upper, measured)
        result = mo.minimize(problem, mo.DE(pop_size=10), max_evals=300, progress=False)
        print(problem.parameter_names, result.x[0].round(2))
        ```
    """

    errors: CurveErrors
    _by_name: bool = static(default=False)

    def __init__(
        self,
        model: Callable[..., object],
        lower: object,
        upper: object,
        curves: Curves,
        objectives: Objectives = None,
        *,
        constraints: Callable[..., object] | None = None,
        args: object = None,
        handling: Handling = "feasibility",
        penalty: ArrayLike = 1e3,
        log: object = False,
        integer: object = False,
        chunk: int | None = None,
        float64: bool = False,
    ) -> None:
        errors = CurveErrors(curves, objectives)
        set_fields(self, errors=errors, _by_name=not isinstance(curves, Curve))
        super().__init__(
            model,
            lower,
            upper,
            constraints,
            args,
            handling=handling,
            penalty=penalty,
            measured=errors.measured,
            log=log,
            integer=integer,
            chunk=chunk,
            float64=float64 or any(map(outgrows_float32, errors.curves)),
        )

    @property
    def curves(self) -> tuple[Curve, ...]:
        """The measured curves."""
        return self.errors.curves

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The names (m,) of the objectives, such as "rms_error"."""
        return self.errors.names

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters' names (n,), in the order of a point's entries.

        They are the keys of the bounds, sorted if those are a plain dictionary, or "x1", "x2", ...
        for vectors.
        """
        return variable_names(self.space)

    def predict(self, x: object) -> dict[str, np.ndarray]:
        """The model's curves for some parameters.

        Args:
            x: points (N, n), such as a result's `x`, or one point.

        Returns:
            The values (N, p) at each curve's measured abscissae, by the curve's name.
        """
        with precision_for(self), only_this_devices_path():
            values = self._predict(self.space.flatten(x))
        return {curve.name: np.asarray(part) for curve, part in zip(self.curves, values, strict=True)}

    @jax.jit
    def _predict(self, x: Array) -> list[Array]:
        model = jax.vmap(lambda point: self.errors.arranged(self._values(point)))
        return map_wanted(model, x, None, self.chunk or len(x))

    def _values(self, x: Array) -> object:
        abscissae = {curve.name: jnp.asarray(curve.x, x.dtype) for curve in self.curves}
        given = abscissae if self._by_name else abscissae[self.curves[0].name]
        return call_at(self, lambda params, *args: self.fn(params, given, *args), x)

    def call_model(self, x: Array, *key: Array) -> object:
        return self.errors(self._values(x))


def variable_names(space: Space) -> tuple[str, ...]:
    """A name for each flat variable, counted from 1 within an array."""
    return space.names or tuple(
        flat_names(space.layout or (jax.tree.structure(0), (space.lower.shape[-1:],)))
    )
