"""The notebook's workflow: change what a function reads, build a new problem, and solve that one."""

import functools
import operator
import pickle
import textwrap

import jax
import numpy as np
import pytest

import jaxopt_mo as mo

X = np.zeros((1, 1), np.float32)


def notebook(cell):
    cells = {"__name__": "__main__"}
    exec("import functools, os, random, types, jax, jax.numpy as jnp, numpy as np", cells)
    exec(textwrap.dedent(cell), cells)
    return cells


def value_of(problem):
    return float(problem.evaluate(X).f[0, 0])


def built(cells):
    return mo.Problem(eval("fn", cells), [0], [1])


CHANGES = {
    "global": ("c = 1\nfn = lambda x: x + c", "c = 2"),
    "array in place": ("c = np.ones(9)\nfn = lambda x: x + jnp.asarray(c)[4]", "c[4] = 2"),
    "number in place": ("c = np.ones(())\nfn = lambda x: x + c", "c += 1"),
    "array in a jitted helper": (
        "c = np.ones(1)\nh = jax.jit(lambda x: x + c)\nfn = lambda x: h(x)",
        "c += 1",
    ),
    "device array": ("c = jnp.ones(1)\nfn = lambda x: x + c", "c = c + 1"),
    "helper": ("h = lambda: 1\nfn = lambda x: x + h()", "h = lambda: 2"),
    "attribute": ("s = types.SimpleNamespace(c=1)\nfn = lambda x: x + s.c", "s.c = 2"),
    "function attribute": ("fn = lambda x: x + fn.c\nfn.c = 1", "fn.c = 2"),
    "class attribute": ("class M:\n c = 1\n def __call__(self, x): return x + self.c\nfn = M()", "M.c = 2"),
    "method": ("class M:\n def f(self, x): return x + self.c\nm = M()\nm.c = 1\nfn = m.f", "m.c = 2"),
    "order": ("d = dict(a=1, b=2)\nfn = lambda x: x + [*d.values()][0]", "d = dict(b=2, a=1)"),
    "partial": ("c = [1]\nfn = functools.partial(lambda c, x: x + c[0], c)", "c[0] = 2"),
    "module": ("m = types.ModuleType('own')\nm.c = 1\nfn = lambda x: x + m.c", "m.c = 2"),
    "jitted": ("c = 1\nfn = jax.jit(lambda x: x + c)", "c = 2"),
    "loop body": ("c = 1\nb = lambda i, x: x + c\nfn = lambda x: jax.lax.fori_loop(0, 1, b, x)", "c = 2"),
    "by name": ("c = 1\nfn = lambda x: x + globals()['c']", "c = 2"),
    "file": ("np.save(file, 1)\nfn = lambda x: x + np.load(file)", "np.save(file, 2)"),
    "callback": (
        "c = 1\nfn = lambda x: jax.pure_callback(lambda v, d=c: v + d, x, x, vmap_method='sequential')",
        "c = 2",
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_new_problem_sees_the_present_and_an_unchanged_one_compiles_nothing(name, caplog, tmp_path):
    cell, change = CHANGES[name]
    cells = notebook(f"file = {str(tmp_path / 'c.npy')!r}\n{cell}")
    assert value_of(built(cells)) == 1
    exec(change, cells)
    with jax.log_compiles():
        assert value_of(built(cells)) == 2
        assert "Compiling" in caplog.text
        caplog.clear()
        assert value_of(built(cells)) == 2
    assert "Compiling" not in caplog.text


def test_constraints_are_taken_afresh_too():
    cells = notebook("c = 1\nlimit = lambda x: x + c")
    for cells["c"] in 1, 2:
        assert mo.Problem(abs, [0], [1], cells["limit"]).evaluate(X).violation == cells["c"]


def test_problems_built_in_a_loop_each_keep_their_values():
    cells = notebook("fn = lambda x: x + c")
    problems = [built(cells) for cells["c"] in (1, 2, 3)]
    assert list(map(value_of, problems)) == [1, 2, 3]


def test_data_may_be_set_between_building_and_first_use():
    cells = notebook("c = 0\nfn = lambda x: x + c")
    problem, cells["c"] = built(cells), 5
    assert value_of(problem) == 5


def test_a_program_traced_under_other_values_is_not_given_to_a_new_problem():
    cells = notebook("c = 1\nfn = lambda x: x + c")
    old = mo.Problem(cells["fn"], [0], [1], batched=True)
    assert value_of(old) == 1
    cells["c"] = 2
    old.evaluate(np.zeros((3, 1)))
    cells["c"] = 1
    assert mo.Problem(cells["fn"], [0], [1], batched=True).evaluate(np.zeros((3, 1))).f.tolist() == [[1]] * 3


def test_a_growing_log_compiles_nothing(caplog):
    cells = notebook(
        "log = []\ndef fn(x):\n jax.debug.callback(lambda x: log.append(float(x[0])), x)\n return x"
    )
    value_of(built(cells))
    with jax.log_compiles():
        value_of(built(cells))
    assert "Compiling" not in caplog.text and cells["log"] == [0, 0]


@pytest.mark.parametrize(
    "noise", ["np.random.normal()", "rng.normal()", "np.random.default_rng().normal()", "random.random()"]
)
def test_noise_that_would_be_frozen_is_named(noise):
    with pytest.warns(UserWarning, match="stochastic=True"):
        value_of(built(notebook(f"rng = np.random.default_rng(0)\nfn = lambda x: x + {noise}")))


@pytest.mark.filterwarnings("error")
def test_seeded_constants_are_no_noise():
    cells = notebook("fn = lambda x: x + np.random.default_rng(0).normal()")
    assert value_of(built(cells)) == np.float32(np.random.default_rng(0).normal())


def test_a_problem_can_be_pickled():
    assert value_of(pickle.loads(pickle.dumps(mo.Problem(functools.partial(operator.add, 1), [0], [1])))) == 1


def test_data_changed_in_place_reaches_a_new_problem():
    data, add = np.ones(1), lambda x, data: x + data
    for expected in 1, 2:
        assert value_of(mo.Problem(add, [0], [1], args=data)) == expected
        data += 1
