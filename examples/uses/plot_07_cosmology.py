"""
Fitting cosmological distances
==============================

The distance to a supernova is an integral from here to its redshift, and the integrand falls. A fit
needs that integral for the whole catalogue, at every trial of the parameters.
`monoquad.cumulative` gives them all from one run. The catalogue here is simulated.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, optimize

import monoquad

LIGHT = 299_792.458  # km/s


def inverse_expansion(z, matter):
    """H0 / H(z), in a flat universe."""
    return 1 / np.sqrt(matter * (1 + z) ** 3 + 1 - matter)


def modulus(z, hubble, matter):
    """The distance modulus, in magnitudes."""
    comoving, _ = monoquad.cumulative(inverse_expansion, 0, z, args=(matter,))
    return 25 + 5 * np.log10((1 + z) * comoving * LIGHT / hubble)


rng = np.random.default_rng(0)
z = rng.uniform(0.02, 1.5, 5000)
observed = modulus(z, 70, 0.3) + rng.normal(0, 0.15, z.size)

best, covariance = optimize.curve_fit(modulus, z, observed, p0=[60, 0.5], bounds=(0, [100, 1]))
for name, value, spread in zip(["H0", "matter"], best, np.sqrt(covariance.diagonal()), strict=True):
    print(f"{name:6} {value:7.3f} ± {spread:.3f}")

# %%
# The fit differentiates the model numerically, so it needs far more digits than the tolerance
# promises. On a smooth integrand the values have them, as a loop over SciPy's quad confirms.
run = monoquad.cumulative(inverse_expansion, 0, z, args=(best[1],))
looped = [integrate.quad(inverse_expansion, 0, limit, args=(best[1],))[0] for limit in z]
print(f"error at most {run.error.max():.1e}, from {run.nfev:,} evaluations for {z.size:,} limits")
print(f"largest difference from the loop {np.abs(run.integral - looped).max():.1e}")


def if_empty(z):
    """The distance modulus in an empty universe."""
    return 25 + 5 * np.log10(z * (1 + z / 2) * LIGHT / best[0])


grid = np.linspace(0.02, 1.5, 200)
fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(z, observed - if_empty(z), ".", color="0.7", markersize=2, label="supernovae")
ax.plot(grid, modulus(grid, *best) - if_empty(grid), label=f"fit: matter = {best[1]:.2f}")
ax.plot(grid, modulus(grid, best[0], 1) - if_empty(grid), "--", label="matter alone")
ax.set(xlabel="redshift", ylabel="magnitudes fainter than in an empty universe")
ax.legend(markerscale=4)
plt.show()
