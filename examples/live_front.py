"""Draw the front while it improves. Closing the window ends the run."""

import matplotlib.pyplot as plt

import jaxopt_mo as mo

figure, axes = plt.subplots()
axes.plot(*mo.problems.true_front("zdt1").T, color="0.7", label="true front")
(points,) = axes.plot([], [], "o", label="found")
axes.set(xlabel="f1", ylabel="f2", ylim=(0, 2))
axes.legend()


def draw(result):
    points.set_data(*result.f.T)
    axes.set_title(f"{result.evals:,} evaluations")
    plt.pause(0.05)
    return not plt.fignum_exists(figure.number)


problem = mo.problems.get("zdt1", n_var=5)
result = mo.minimize(problem, mo.NSGA2(pop_size=40), max_evals=4000, callback=draw, callback_every=200)
figure.savefig("front.png")
print(result)
