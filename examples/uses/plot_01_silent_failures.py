"""
Five silent failures of SciPy's quad
====================================

`scipy.integrate.quad` estimates its error by comparing two rules on the same few points. When
both miss the same feature, it reports a wrong answer with a tiny error, and no warning. Each
integrand below is monotone, so its boxes cannot miss anything.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate

import monoquad

cases = {
    "step near an end": (lambda t: 1.0 * (t <= 0), -1, 1e4, 1),
    "decay, wide range": (lambda x: np.exp(-x / 2) / 2, 0, 1e5, 1),
    "power law, far out": (lambda x: x**-2.0, 1e6, np.inf, 1e-6),
    "tail on a small scale": (lambda x: 1e6 * np.exp(-1e6 * x), 0, np.inf, 1),
    "jump inside a limit": (lambda x: x + (x >= 1), 0.998, 2, 3 - 0.998**2 / 2),
}

misses = {"scipy": [], "monoquad": []}
claims = {"scipy": [], "monoquad": []}
for name, (f, a, b, exact) in cases.items():
    print(f"{name}: the integral is {exact:.9g}")
    for library, quad in (("scipy", integrate.quad), ("monoquad", monoquad.quad)):
        value, error, _, *warning = quad(f, a, b, full_output=1)
        verdict = "warns" if warning else "right" if abs(value - exact) <= error else "WRONG"
        print(f"  {library:9}{value:16.9g} ± {error:.1e}  {verdict}")
        misses[library].append(abs(value - exact) / exact)
        claims[library].append(error / exact)

# %%
# A claim holds when the dot is to the left of the bar.
fig, axes = plt.subplots(1, 2, figsize=(8, 3.2), sharex=True, sharey=True, layout="constrained")
for ax, library in zip(axes, misses, strict=True):
    ax.plot(np.maximum(claims[library], 1e-16), list(cases), "k|", ms=16, label="claimed")
    ax.plot(np.maximum(misses[library], 1e-16), list(cases), "o", label="true")
    ax.set(xscale="log", title=library, xlabel="relative error (at least 1e-16)", ylim=(4.5, -0.5))
    ax.grid(alpha=0.3)
axes[1].legend()
plt.show()
