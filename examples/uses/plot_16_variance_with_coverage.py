"""
How often does an interval hold?
================================

A loss occurs when a normal variable passes 3, about once in 740 draws, and grows with the excess.
The usual 95% interval for its mean is the estimate plus or minus 1.96 standard errors. A sample
with no loss in it gives 0 ± 0. Here that interval stands beside two of ours, at equal counts.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad


def loss(z):
    return np.clip(z - 3, 0, 1)


def excess(level):
    return stats.norm.pdf(level) - level * stats.norm.sf(level)


def normal_interval(f, a, b, n, rng, measure):
    sample = f(measure.rvs(n, random_state=rng))
    return sample.mean(), 1.96 * sample.std(ddof=1) / np.sqrt(n)


study = monoquad.compare(
    loss,
    -8,
    8,
    budgets=[32, 128, 512, 2048, 8192],
    methods={"normal": normal_interval, "stochastic": "stochastic", "bernstein": "bernstein"},
    measure=stats.norm(),
    reference=excess(3) - excess(4),
    risk=0.05,
    rng=0,
)
print(study)

fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
for name, marker in zip(study.coverage, "os^", strict=True):
    left.semilogx(study.budgets, study.coverage[name], marker=marker, label=name)
    right.loglog(study.budgets, study.certificate[name], marker=marker)
left.axhline(0.95, color="gray", linestyle=":")
left.set(xlabel="evaluations of f", ylabel="share of intervals that hold")
right.set(xlabel="evaluations of f", ylabel="mean half-width")
left.legend()
plt.show()

# %%
# What each of ours costs, as a multiple of the normal interval's half-width and time:
for name in ("stochastic", "bernstein"):
    for label, figure in (("width", study.certificate), ("time", study.seconds)):
        ratios = figure[name] / figure["normal"]
        print(f"{name:11}{label:6}", *(f"{ratio:9.3g}" for ratio in ratios))

# %%
# The normal interval falls far short of 95% until a sample holds about ten losses. Ours are
# narrower at every count, but with an f this cheap each takes some hundred times as long.
#
# ``stochastic`` claims a bound on its root mean square error, not a 95% interval, so about one
# estimate in ten falls outside it. ``bernstein`` keeps its promise of 95% with room to spare. It is
# wider than ``stochastic`` at the smallest counts, and always ten to forty times wider than its
# true error.
