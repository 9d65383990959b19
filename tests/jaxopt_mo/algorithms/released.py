"""Code and objects as users of release 0.1.0 have them.

`Climbers` is the recipe of that release's manual, word for word. Running this file with that release writes
the pickles.
"""

import pickle
from pathlib import Path

import jax

import jaxopt_mo as mo
from jaxopt_mo.algorithms.population import Population
from jaxopt_mo.kernels.pytree import Node, static

PICKLES = Path(__file__).parents[1] / "storage/stored/0.1.0/objects.pickle"


class Memory(Node):
    population: Population


class Climbers(mo.Algorithm):
    """Each point takes a random step, and keeps it if it is better."""

    pop_size: int = static(default=20)
    step: float = 0.02

    def _start(self, context, key):
        return Memory(context.first_population(key, self.pop_size))

    def _propose(self, memory, context, key):
        x = memory.population.x
        moves = self.step * (context.upper - context.lower) * jax.random.normal(key, x.shape, x.dtype)
        return x + moves, None, memory  # None: every row counts

    def _update(self, memory, batch, context, key):
        return Memory(batch.where(batch.beats(memory.population), memory.population))


if __name__ == "__main__":
    from jaxopt_mo.algorithms import registry

    algorithms = {name: registry.create(name) for name in registry.names()}
    algorithms["nested"] = mo.Screened(mo.NSGA2(12, 0.5, crossover="uniform"))
    problem = mo.Problem(lambda x: (x - 2) ** 2, [0], [4])
    result = mo.minimize(problem, mo.DE(10), max_evals=200)
    PICKLES.write_bytes(
        pickle.dumps({"algorithms": pickle.dumps(algorithms), "result": pickle.dumps(result)})
    )
