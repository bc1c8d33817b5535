"""
Panels, boxes and checks
========================

A smooth curve with one jump shows all three tools. ``"chebyshev"`` chases the jump by bisection and
leaves it in a narrow box, whose error is certain. It fits one polynomial panel on each side, and
only estimates their error. ``"spotcheck"`` goes on to prove such a fit, by comparing it with f at
random points.
"""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np

import monoquad


def f(x):
    return np.where(x < 0.6, np.sin(x) / 2, 0.5 + x * x / 2)


exact = (1 - np.cos(0.6)) / 2 + 0.2 + (1 - 0.6**3) / 6

history = []
fitted = monoquad.integrate(f, 0, 1, 1e-4, "chebyshev")
proved = monoquad.integrate(f, 0, 1, 1e-4, "spotcheck", rng=0, callback=history.append)
for result in (fitted, proved):
    print(
        f"{result.method}: {result.nfev:3} evaluations, "
        f"true error {abs(result.integral - exact):.0e}, "
        f"{result.guarantee} error {result.error:.0e}"
    )

# %%
# The checks are the run's largest batch. One is drawn in each of many short strata, and a
# monotone function cannot stray far from the fit without some of them seeing it.
checks = max((np.setdiff1d(new.points, old.points) for old, new in pairwise(history)), key=len)
x, y = fitted.points, fitted.values
jump = np.diff(y).argmax()
left, right = x[jump : jump + 2]

fig, axes = plt.subplot_mosaic("ab;cc", figsize=(8, 6), width_ratios=[2, 1], layout="constrained")
axes["a"].axvspan(0, left, color="C2", alpha=0.15, label="first panel")
axes["a"].axvspan(right, 1, color="C1", alpha=0.15, label="second panel")
axes["a"].plot(x, y, "o", markersize=3, label=f"{fitted.nfev} evaluations")
axes["a"].set(title="The fit", xlabel="x", ylabel="f(x)")
axes["a"].legend()

near = slice(jump - 1, jump + 3)
monoquad.from_samples(1e6 * (x[near] - 0.6), y[near]).plot(axes["b"])
axes["b"].set(title="The box at the jump", xlabel="millionths from 0.6", ylabel="")

axes["c"].plot(checks, f(checks), "|", color="C3", markersize=7, markeredgewidth=0.6)
axes["c"].set(title=f"The proof: {checks.size} random checks", xlabel="x", ylabel="f(x)")
plt.show()
