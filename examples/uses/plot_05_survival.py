"""
Restricted mean survival time
=============================

The mean survival time up to a horizon is the area under the survival curve. A Kaplan-Meier curve
is a staircase: hard for a rule that expects a polynomial, and easy for boxes, which close in on
each jump and leave the flat parts alone. The data here are simulated.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, stats

import monoquad

rng = np.random.default_rng(1)
death, dropout = 30 * rng.weibull(1.4, 40), rng.uniform(10, 80, 40)
observed = stats.CensoredData.right_censored(np.minimum(death, dropout), dropout < death)
curve = stats.ecdf(observed).sf
horizon = 48

edges = np.concatenate([[0], curve.quantiles[curve.quantiles < horizon], [horizon]])
exact = np.diff(edges) @ curve.evaluate(edges[:-1])
print(f"sum over the steps {exact:.9f}")

for name, quad in (("monoquad", monoquad.quad), ("scipy", integrate.quad)):
    value, error, info, *warning = quad(curve.evaluate, 0, horizon, full_output=1)
    ending = "gives up" if warning else "succeeds"
    print(f"{name:18} {value:.9f} ± {error:.1e}, {ending} after {info['neval']} evaluations")

# %%
# At a loose tolerance the boxes can be seen. This error is that of the integration alone: it says
# nothing of the curve's sampling error.
rough = monoquad.integrate(curve.evaluate, 0, horizon, eps=0.4)
ax = rough.plot()
ax.set(xlabel="months", ylabel="share alive")
ax.set_title(f"{rough.integral:.1f} ± {rough.error:.1f} months, from {rough.nfev} evaluations")
plt.show()
