import functools
import os
import subprocess
import sys
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse.linalg

import jaxopt_mo as mo
from jaxopt_mo.problems.digest import Digest, digest
from jaxopt_mo.storage.errors import StorageError
from jaxopt_mo.storage.fingerprint import (
    describe,
    describe_problem,
    despite_side_effects,
    hashed,
    require_same,
)

MODEL = """
import dataclasses, functools, logging, threading
import numpy as np
from scipy.interpolate import CubicSpline

TABLE, TAGS = np.arange(5000.0), {"steel", "oak", "glass"}
SPLINE, LOCK, LOG = CubicSpline([0, 1, 2], [0, 1, 4]), threading.Lock(), logging.getLogger("model")

@dataclasses.dataclass
class Beam:
    length: float = 1.5
    def stiffness(self):
        return 3 / self.length

@functools.cache
def helper(depth):
    return 7 if depth == 0 else helper(depth - 1)

def make(factor):
    def model(x, power=2):
        with LOCK:
            LOG.debug("called")
        return [factor * v**power + helper(3) + TABLE[-1] for v in x], TAGS, SPLINE(x), BEAM.stiffness()
    return model

BEAM, model = Beam(), make(0.25)
"""


def model_of(source):
    exec(source, namespace := {"__name__": "__main__"})
    return namespace["model"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("factor * v", "factor / v"),
        ("make(0.25)", "make(0.26)"),
        ("power=2", "power=3"),
        ("return 7", "return 8"),
        ("arange(5000.0)", "arange(5000.0) + (np.arange(5000) == 2500)"),
        ('"oak"', '"ash"'),
        ("[0, 1, 4]", "[0, 1, 5]"),
        ("Beam()", "Beam(2.0)"),
        ("3 / self", "4 / self"),
    ],
)
def test_a_change_anywhere_in_a_python_model_is_noticed(old, new):
    assert digest(model_of(MODEL.replace(old, new))) != digest(model_of(MODEL))


def test_comments_lines_and_unused_variables_are_not_noticed():
    assert digest(model_of(f"# A remark.\n\nUNUSED = 1\n{MODEL}")) == digest(model_of(MODEL))


def test_a_change_in_a_module_of_the_user_is_noticed():
    def with_helper(source):
        module = types.ModuleType("own_package")
        module.inner = types.ModuleType("own_package.inner")
        exec(source, vars(module.inner))
        return digest(lambda x: module.inner.solve(x))

    assert with_helper("solve = lambda x: x") == with_helper("solve = lambda x: x; other = 1")
    assert with_helper("solve = lambda x: x") != with_helper("solve = lambda x: -x")


def test_different_values_have_different_digests():
    values = [None, 0, 0.0, "0", [], {}, [[1], 2], [1, [2]], np.zeros(2), np.zeros((1, 2)), np.zeros(2, int)]
    values += [np.sin, np.cos, min, max, functools.partial(min, 1), functools.partial(min, 2)]
    values += [jax.random.key(0), jax.random.key(1), jax.jit(lambda x: x), jax.jit(lambda x: -x)]
    assert len(set(map(digest, values))) == len(values)


def traced_problem(scale=2.0, table=(1.0, 2.0), host=np.sin, limit=1.0):
    @jax.jit
    def inner(x):
        return jax.lax.fori_loop(0, 3, lambda _, v: jax.nn.relu(v) * scale + np.array(table), x)

    def fn(x):
        return inner(x) + jax.pure_callback(lambda v: host(v), x, x, vmap_method="sequential")

    return mo.Problem(fn, [0, 0], [1, 1], constraints=lambda x: jnp.sum(x) - limit)


@pytest.mark.parametrize(
    "change", [{"scale": 2.001}, {"table": (1.0, 3.0)}, {"host": np.cos}, {"limit": 2.0}]
)
def test_a_change_anywhere_in_a_traced_function_is_noticed(change):
    with pytest.raises(StorageError, match=r"problem\.function has changed"):
        require_same(describe_problem(traced_problem()), describe_problem(traced_problem(**change)), "here")


def everything():
    problems = traced_problem(), mo.problems.get("zdt1"), mo.BlackBox(model_of(MODEL), [0], [1], 1)
    return digest([*map(describe_problem, problems), describe("algorithm", mo.NSGA2())])


def test_descriptions_hold_in_another_process(request):
    script = "from tests.jaxopt_mo.storage.test_fingerprint import everything; print(everything())"
    env = {**os.environ, "PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=request.config.rootpath, env=env)
    assert printed.decode().strip() == everything()


def test_a_program_is_the_same_with_numpys_integers_as_with_pythons():
    def summed_over(axis):
        program = jax.make_jaxpr(lambda x: jax.lax.reduce_sum(x, (0,)))(np.ones((2, 2))).jaxpr
        (equation,) = program.eqns
        return digest(program.replace(eqns=[equation.replace(params=equation.params | {"axes": (axis,)})]))

    assert summed_over(1) == summed_over(np.int64(1)) == summed_over(np.int32(1)) != summed_over(np.int64(0))


def test_a_model_that_counts_its_calls_stays_the_same_model():
    calls, data = [], [1.0]

    def model():
        calls.append(data[0])

    def run():
        with despite_side_effects(lambda: {"model": hashed(model)}) as description:
            model()
        return description

    first = run()
    assert run() == run() == first
    data[0] = 2.0
    assert run() != first


def test_a_setting_of_a_later_release_is_no_difference():
    stored = describe("algorithm", mo.NSGA2())
    require_same(stored, stored | {"algorithm.added": "1"}, "here")
    with pytest.raises(StorageError, match=r"run: algorithm was NSGA2 and is now SPEA2\. "):
        require_same(stored, describe("algorithm", mo.SPEA2(pop_size=8)), "here")


def test_what_a_hash_cannot_read_is_listed():
    factors = scipy.sparse.linalg.splu(scipy.sparse.eye_array(2, format="csc"))
    assert Digest.of(model_of(MODEL)).is_sure
    assert Digest.of(lambda x: factors.solve(x)).unread == ("SuperLU",)
    assert not Digest.of(functools.reduce(lambda inner, _: [inner], range(200), 1)).is_sure


def test_operations_that_are_objects_count_with_their_contents():
    def traced(scale):
        twice = jax.custom_vjp(lambda x: jnp.ldexp(x, 1) * scale)
        twice.defvjp(lambda x: (x, None), lambda _, g: (g,))
        return Digest.of(jax.make_jaxpr(twice)(1.0))

    assert traced(2) == traced(2) != traced(3) and traced(2).is_sure


def test_an_edit_to_a_users_algorithm_is_noticed():
    def edited(step):
        source = f"import jaxopt_mo as mo\nclass Own(mo.DE):\n def helper(self): return {step}\nmodel = Own()"
        return describe("algorithm", model_of(source))

    assert edited(1) == edited(1) != edited(2)
