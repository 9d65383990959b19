"""One program for any devices: `python device_job.py FOLDER DEVICES [PORT RANK]` writes its results there."""

import gc
import os
import sys
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.running import meshes
from jaxopt_mo.sweeps.program import Program

gc.set_threshold(50_000)  # as in conftest.py
folder, devices, *cluster = sys.argv[1:]
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_disable_most_optimizations", True)
jax.config.update("jax_enable_compilation_cache", False)  # see the warning at the end
jax.config.update("jax_num_cpu_devices", int(devices))
if cluster:
    address = f"127.0.0.1:{cluster[0]}"
    jax.distributed.initialize(
        address, 2, int(cluster[1]), coordinator_bind_address=address, cluster_detection_method="deactivate"
    )
mesh = jax.make_mesh((2, jax.device_count() // 2), ("a", "b")) if jax.device_count() > 1 else None
seen, shares, found = [], set(), {}


def noisy(x, key):
    return jnp.stack([x[0], 1 - x[0] + x[1] + jax.random.uniform(key)])


def watched(x, shift):
    jax.debug.callback(seen.append, x[0])
    return shift - x[0] + x[1]


def noting_shares(program, own, state, *limits, advance=Program.advance):
    state, short = advance(program, own, state, *limits)
    shares.update((shard.device.id, len(shard.data)) for shard in state.evals.addressable_shards)
    return state, short


# Neither 11 points nor 7 runs divide evenly.
algorithm, problem = mo.NSGA2(pop_size=11), mo.Problem(noisy, [0, 0], 1, stochastic=True)
for budget in (55, 100):
    result = mo.minimize(problem, algorithm, max_evals=budget, mesh=mesh, checkpoint=Path(folder, "run"))
found["population"] = np.c_[result.x, result.f]

noisy_sum = mo.Problem(lambda x, key: noisy(x, key).sum(), [0, 0], 1, stochastic=True)
meshes._MOST_GATHERED_BYTES = 100
islands = mo.Islands(mo.GA(7), 4, migrants=3)
for budget in (84, 200):
    with jax.set_mesh(mesh):
        result = mo.minimize(
            noisy_sum, islands, max_evals=budget, mesh=mesh, checkpoint=Path(folder, "islands")
        )
found["islands"] = np.c_[result.population_x, result.population_f]
with jax.set_mesh(mesh):
    state = mo.run(noisy_sum, islands, jax.random.key(0), max_evals=200, mesh=mesh)
found["islands_held"] = [len(shard.data) for shard in state.memory.islands.population.x.addressable_shards]
found["islands_run"] = meshes.readable(state).x

heavy = mo.Problem(lambda x: (jnp.outer(x, x) @ jnp.outer(x, x + 1)).max(), np.zeros(64), 1)
heavy = heavy.shard(mesh) if mesh else heavy
found["flops"] = jax.jit(heavy.evaluate).lower(np.ones((64, 64))).compile().cost_analysis()["flops"]

costly = mo.Problem(watched, [0, 0], 1, args=1.0)
points, valid = np.linspace([0, 0], [1, 1], 11), np.arange(11) < 8
found["batch"] = np.asarray((costly.shard(mesh) if mesh else costly).evaluate(points, valid).f)
jax.effects_barrier()
found["batch_calls"] = len(seen)

with warnings.catch_warnings(record=True) as caught:
    os.environ["PJRT_NPROC"] = "2"
    solver = mo.Problem(lambda x: jnp.linalg.inv(jnp.diag(x)).sum(), [1, 1], 2)
    found["declined"] = (
        mesh is not None and solver.shard(mesh).mesh is None and "PJRT_NPROC=16" in str(caught[0])
    )

Program.advance = noting_shares
for name in ("sweep", "resumed"):
    seen.clear()
    with jax.set_mesh(mesh):
        runs = mo.sweep(
            costly, mo.DE(11), args=np.arange(7.0), max_evals=30, mesh=mesh, checkpoint=Path(folder, "runs")
        )
    jax.effects_barrier()
    found[name], found[f"{name}_calls"] = np.vstack([r.f for r in runs.results]), len(seen)

jax.config.update("jax_enable_compilation_cache", True)
jax.config.update("jax_compilation_cache_dir", folder)
with warnings.catch_warnings(record=True) as caught:
    if mesh:
        costly.shard(mesh)
found["warned_of_cache"] = any("compilation cache" in str(warning.message) for warning in caught)
np.savez(Path(folder, f"{jax.process_index()}.npz"), shares=sorted(shares), **found)
