"""The published contract fails on algorithms that are broken in one way each."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import Node


class Memory(Node):
    population: mo.Population


class Sound(mo.Algorithm):
    single_objective = True

    def init_memory(self, context, key):
        x = jax.random.uniform(key, (12, 4), context.lower.dtype, context.lower[None], context.upper[None])
        return Memory(context.unevaluated(x))

    def propose_points(self, memory, context, key):
        x = memory.population.x
        return self.moved(x, 0.2 * jax.random.normal(key, x.shape, x.dtype)), None, memory

    def update_memory(self, memory, batch, context, key):
        return Memory(batch.where(batch.beats(memory.population), memory.population))

    def moved(self, x, step):
        return x + step


class Forgetful(Sound):
    def init_memory(self, context, key):
        return Memory(None)

    def propose_points(self, memory, context, key):
        return context.lower[None], None, memory


class Growing(Sound):
    def update_memory(self, memory, batch, context, key):
        return Memory(batch.join(memory.population))


class NotANumber(Sound):
    def moved(self, x, step):
        return x + jnp.sqrt(step)


class Idle(Sound):
    def propose_points(self, memory, context, key):
        x, _, memory = super().propose_points(memory, context, key)
        return x, jnp.full(len(x), context.step < 3), memory


class MixesUpRows(Sound):
    def update_memory(self, memory, batch, context, key):
        return super().update_memory(memory, batch.replace(x=batch.x[::-1]), context, key)


class KeepsTheWorst(Sound):
    def update_memory(self, memory, batch, context, key):
        return Memory(memory.population.where(batch.beats(memory.population), batch))


class CallsTheHost(Sound):
    def moved(self, x, step):
        return x + jax.pure_callback(np.negative, step, step, vmap_method="expand_dims")


class FixedKey(Sound):
    def init_memory(self, context, key):
        return super().init_memory(context, jax.random.key(1))

    def propose_points(self, memory, context, key):
        return super().propose_points(memory, context, jax.random.key(context.step))


class Widens(Sound):
    def moved(self, x, step):
        return x + step * np.ones(4)


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        (Forgetful, "no `population`"),
        (Growing, "update_memory changes the structure, a shape or a dtype"),
        (NotANumber, "NaN or outside the bounds"),
        (Idle, r"made \[36 36 36\] of 403 evaluations"),
        (MixesUpRows, "objectives that are not those of their points"),
        (KeepsTheWorst, "far from the front"),
        (CallsTheHost, "would call the host"),
        (FixedKey, "ignores the key"),
        (Widens, "float64 points for a float32 problem"),
    ],
)
def test_a_broken_promise_is_named(kind, fault):
    with pytest.raises(AssertionError, match=fault):
        mo.testing.check_algorithm(kind())


def test_a_sound_algorithm_fails_only_a_tolerance_beyond_its_steps():
    with pytest.raises(AssertionError, match=r"misses the minimum by 0\.0"):
        mo.testing.check_algorithm(Sound(), tolerance=1e-5)
