"""
Simulating a trial from a hazard
================================

A survival time is the point at which the integrated hazard reaches an exponential draw. One call of
`~monoquad.inverse_cumulative` gives a whole arm of a trial. Here the hazard is infinite at the
start and then dies away, so its integral is finite and some patients are cured. The treatment
halves it, but only after six months.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad


def control(t):
    return 0.25 * t**-0.3 * np.exp(-t / 15)


def treated(t):
    return control(t) * np.where(t < 6, 1, 0.5)


rng = np.random.default_rng(0)
patients, follow_up = 1000, 48
months = np.linspace(0, follow_up, 200)
ax = plt.subplots(layout="constrained")[1]

for hazard in (control, treated):
    times, errors = monoquad.inverse_cumulative(hazard, 0, rng.exponential(size=patients))
    observed = stats.CensoredData.right_censored(np.minimum(times, follow_up), times > follow_up)
    simulated = stats.ecdf(observed).sf.evaluate(months)

    # The survival curve comes from the hazard by the other route.
    expected = np.exp(-monoquad.quad(hazard, 0, months)[0])
    cured = np.exp(-monoquad.quad(hazard, 0, np.inf)[0])
    gap = np.abs(simulated - expected).max()
    print(
        f"{hazard.__name__}: {np.isinf(times).mean():.1%} cured, {cured:.1%} expected. "
        f"Times within {errors[times < follow_up].max():.0e}; curves within {gap:.3f}."
    )
    (line,) = ax.step(months, simulated, where="post", label=f"{hazard.__name__}, simulated")
    ax.plot(months, expected, "--", color=line.get_color(), label="from its hazard")

by_chance = stats.kstwo(patients).isf(0.05)
print(f"By chance alone, the curves differ by over {by_chance:.3f} one time in 20.")
ax.set(
    xlabel="months", ylabel="share alive", ylim=(0, 1), title=f"{patients:,} patients in each arm"
)
ax.legend()
plt.show()
