"""
A stand-in for a slow simulator
===============================

The peak of an epidemic grows with the reproduction number, and each value takes the solution of a
differential equation. `monoquad.approximate` spends a few dozen of them on a function that is
cheap to call, and comes with a band that must contain the simulator's answer.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import monoquad


def peak(r0):
    """The largest share of a population that is infected at once, in an SIR model."""

    def flow(t, state):
        susceptible, infected = state
        return -r0 * susceptible * infected, (r0 * susceptible - 1) * infected

    def turning(t, state):
        return r0 * state[0] - 1

    start = [0.999, 0.001]
    solution = solve_ivp(flow, (0, 200), start, events=turning, rtol=1e-9, atol=1e-12)
    return solution.y_events[0][0, 1] if solution.t_events[0].size else start[1]


# The solver's own error is declared as noise, and is added to every bound.
fit = monoquad.approximate(peak, 0.5, 6, eps=0.03, noise=1e-7, vectorized=False)
print(fit)

# %%
# The stand-in answers questions in both directions, with bounds.
print(f"at 2.5 the peak is near {fit(2.5):.4f}, in [{fit.lower(2.5):.4f}, {fit.upper(2.5):.4f}]")
print(f"the simulator says {peak(2.5):.4f}")
low, high = fit.inverse(0.1)
print(f"the peak reaches 10% at a reproduction number in [{low:.3f}, {high:.3f}]")

x = np.linspace(0.5, 6, 2000)
fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.fill_between(x, fit.lower(x), fit.upper(x), alpha=0.3, label="band")
ax.plot(x, fit(x), label=f"stand-in, from {fit.nfev} runs")
ax.set(xlabel="reproduction number", ylabel="peak share infected")
ax.legend()
plt.show()
