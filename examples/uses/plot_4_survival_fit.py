"""
Fit a survival model, then prove its life expectancy
====================================================

A life table gives the years lived in each band of ages, per person born. A model predicts them as
integrals of its survival curve, so each step of a fit needs one integral for each band and each
trial parameter. The fit uses quick estimates, and the figure to be reported is then proved. The
data here are simulated.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize

import monoquad


def survival(age, level, rate):
    """Gompertz's law, whose hazard is level * exp(rate * age)."""
    return np.exp(-level / rate * np.expm1(rate * age))


rng = np.random.default_rng(0)
lives = np.log1p(0.09 / 1e-4 * rng.exponential(size=5000)) / 0.09
starts = np.arange(0, 100, 10)
lived = np.clip(lives[:, None] - starts, 0, 10).mean(axis=0)


def predicted(log_level, rate):
    args = np.exp(log_level), rate
    return monoquad.quad_many(survival, starts, starts + 10, args, method="chebyshev").integral


# %%
# Parameters in a column broadcast against the bands, so one call also scans a grid for a start.
rates = np.linspace(0.05, 0.15, 11)
misfits = ((predicted(-9.0, rates[:, None]) - lived) ** 2).sum(axis=1)
fit = optimize.least_squares(
    lambda guess: predicted(*guess) - lived, [-9.0, rates[misfits.argmin()]], diff_step=1e-5
)
level, rate = np.exp(fit.x[0]), fit.x[1]
print(f"level {level:.3g}, rate {rate:.4f}")

# %%
# Now add a constant hazard of accidents, and prove the life expectancy from the hazard alone.
# ``noise`` covers the errors of the inner integrals. The error is that of the integration, and says
# nothing of the fit's sampling error.


def life_expectancy(accidents):
    def alive(age):
        return np.exp(-monoquad.quad(lambda t: accidents + level * np.exp(rate * t), 0, age)[0])

    return monoquad.quad(alive, 0, 120, epsabs=1e-5, noise=1.49e-8)


for accidents in (0, 0.001):
    years, error = life_expectancy(accidents)
    print(f"accidents {accidents:5}: {years:.6f} ± {error:.0e} years")

ages = np.linspace(0, 110, 221)
fig, ax = plt.subplots(layout="constrained")
ax.stairs(lived / 10, np.append(starts, 100), fill=True, alpha=0.3, label="life table")
ax.plot(ages, survival(ages, level, rate), label="fitted curve")
ax.set(xlabel="age", ylabel="share alive")
ax.legend()
plt.show()
