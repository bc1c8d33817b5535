"""
A hazard for each patient
=========================

To simulate a survival time, draw an exponential level, and find when the patient's integrated
hazard reaches it. Here that is done for 5,000 patients at once, first under proportional hazards,
and then with a hazard whose shape differs between them. Each answer is checked by a closed form.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize.elementwise import find_root

import monoquad

rng = np.random.default_rng(0)
risk, levels = rng.normal(size=5000), rng.exponential(size=5000)

# %%
# The hazard of relapse fades, so its integral is finite, and a patient whose level lies above that
# is cured. Under proportional hazards a patient's factor moves to the level, and one call inverts
# the baseline for all of them, with proved bounds.

scaled = levels / np.exp(0.5 * risk)
times = monoquad.inverse_cumulative(lambda t: 0.4 * np.exp(-0.3 * t), 0, scaled).x
relapses = np.isfinite(times)
exact = -np.log1p(-0.75 * scaled[relapses]) / 0.3
print(f"cured: {1 - relapses.mean():.1%}, worst miss {np.abs(times[relapses] - exact).max():.0e}")

# %%
# Now the risk changes how quickly the hazard fades, and patients enter the study up to two years
# after their treatment. `monoquad.quad_many` integrates every patient's own hazard from their own
# entry, and SciPy's root finder moves all of the upper limits together.


def hazard(t, fading):
    return 0.4 * np.exp(-fading * t)


def shortfall(t, entry, fading, level):
    return monoquad.quad_many(hazard, entry, t, (fading,), method="chebyshev").integral - level


entry, fading = rng.uniform(0, 2, risk.size), 0.3 * np.exp(-0.5 * risk)
cured = shortfall(np.inf, entry, fading, levels) <= 0
own = entry[~cured], fading[~cured], levels[~cured]
found = find_root(shortfall, (own[0], 500.0), args=own, tolerances={"xatol": 1e-8})
times = np.full(risk.size, np.inf)
times[~cured] = found.x

exact = -np.log(np.exp(-own[1] * own[0]) - own[2] * own[1] / 0.4) / own[1]
print(f"cured: {cured.mean():.1%}, worst miss {np.abs(found.x - exact).max():.0e}")

years = np.linspace(0, 20, 201)
fig, ax = plt.subplots(layout="constrained")
for label, group in (("low risk", risk < 0), ("high risk", risk >= 0)):
    ax.plot(years, ((times - entry)[group, None] > years).mean(axis=0), label=label)
ax.set(xlabel="years since entry", ylabel="share free of relapse", ylim=(0, 1))
ax.legend()
plt.show()
