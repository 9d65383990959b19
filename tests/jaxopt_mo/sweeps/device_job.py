"""One program for any devices: `python device_job.py FOLDER DEVICES [PORT RANK]` writes its results there."""

import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.sweeps.program import Program

folder, devices, *cluster = sys.argv[1:]
jax.config.update("jax_platforms", "cpu")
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
    return jnp.stack([x[0], shift - x[0] + x[1]])


def noting_shares(program, own, state, *limits, advance=Program.advance):
    state, short = advance(program, own, state, *limits)
    shares.update((shard.device.id, len(shard.data)) for shard in state.evals.addressable_shards)
    return state, short


# Neither 11 points nor 7 runs divide evenly.
algorithm, problem = mo.NSGA2(pop_size=11), mo.Problem(noisy, [0, 0], 1, stochastic=True)
result = mo.minimize(problem, algorithm, max_evals=100, mesh=mesh)
found["population"] = np.c_[result.x, result.f]

heavy = mo.Problem(lambda x: (jnp.outer(x, x) @ jnp.outer(x, x + 1)).max(), np.zeros(64), 1)
heavy = heavy.shard(mesh) if mesh else heavy
found["flops"] = jax.jit(heavy.evaluate).lower(np.ones((64, 64))).compile().cost_analysis()["flops"]

costly = mo.Problem(watched, [0, 0], 1, args=1.0)
points, valid = np.linspace([0, 0], [1, 1], 11), np.arange(11) < 8
found["batch"] = np.asarray((costly.shard(mesh) if mesh else costly).evaluate(points, valid).f)
jax.effects_barrier()
found["batch_calls"] = len(seen)

Program.advance = noting_shares
for name in ("sweep", "resumed"):
    seen.clear()
    runs = mo.sweep(
        costly, algorithm, args=np.arange(7.0), max_evals=30, mesh=mesh, checkpoint=Path(folder, "runs")
    )
    jax.effects_barrier()
    found[name], found[f"{name}_calls"] = np.vstack([r.f for r in runs.results]), len(seen)
np.savez(Path(folder, f"{jax.process_index()}.npz"), shares=sorted(shares), **found)
