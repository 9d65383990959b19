"""Mean error on opfunu's CEC 2015 suite, the expensive one: 10 variables and 10,000 evaluations."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows

RUNS = 10
N_VAR = 10
FUNCTIONS = (1, 2, 4, 6, 7, 8)  # the rest take up to a hundred times as long in NumPy


@functools.cache
def _function(number: int) -> Any:
    from opfunu.cec_based import cec2015

    return getattr(cec2015, f"F{number}2015")(ndim=N_VAR)


@functools.lru_cache(2**18)  # strings of five bits a variable often repeat
def _error(number: int, point: bytes) -> float:
    return _function(number).evaluate(np.frombuffer(point)) - _function(number).f_global


def _errors(x: jax.Array, number: jax.Array) -> jax.Array:
    def on_host(x: Any, number: Any) -> np.ndarray:
        number = int(number)
        return np.array([_error(number, point.tobytes()) for point in np.asarray(x)])

    return jax.pure_callback(on_host, jax.ShapeDtypeStruct(x.shape[:1], x.dtype), x, number)


def rows(runs: int) -> Rows:
    bound = np.full(N_VAR, 100.0)
    for number in FUNCTIONS:
        problem = mo.Problem(_errors, -bound, bound, args=jnp.array(number), batched=True, chunk=100)
        best = {
            name: repeat(problem, getattr(mo, name)(), runs, 10_000).best
            for name in ("EDACE", "PBIL", "UMDA")
        }
        yield {"function": _function(number).name, **{name: float(f.mean()) for name, f in best.items()}}
