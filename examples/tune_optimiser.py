"""An outer optimiser tunes an inner one: the rates with which NSGA-II gets furthest on a small budget."""

import jax

import jaxopt_mo as mo

inner = mo.problems.get("zdt1", n_var=10)


def hypervolume(rates, key):
    def one_run(key):
        state = mo.run(inner, mo.NSGA2(pop_size=12, **rates), key, max_evals=300)
        return mo.kernels.hypervolume(state.f, [1.1, 1.1])

    return jax.vmap(one_run)(jax.random.split(key, 4)).mean()


outer = mo.Problem(
    hypervolume,
    lower={"crossover_prob": 0, "mutation_prob": 0.01, "mutation_eta": 1},
    upper={"crossover_prob": 1, "mutation_prob": 1, "mutation_eta": 100},
    log={"mutation_prob": True, "mutation_eta": True},
    maximize=True,
    stochastic=True,
)
result = mo.minimize(outer, mo.DE(pop_size=10), max_evals=100)
tuned = {name: float(values[0]) for name, values in result.params.items()}

# The best of many noisy values flatters itself, so it is measured again on new seeds.
usual = {"crossover_prob": 0.9, "mutation_prob": 0.1, "mutation_eta": 20}
after, before = outer.evaluate([tuned] * 10 + [usual] * 10, key=jax.random.key(1)).f.reshape(2, 10).mean(1)
print({name: round(value, 2) for name, value in tuned.items()})
print(f"hypervolume {before:.3f} with the usual rates, {after:.3f} with these")
assert after > before
