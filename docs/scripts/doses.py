import math

from scipy.integrate import quad


def concentration(hours):
    return math.exp(-hours)


first_day = [quad(concentration, 0, hours)[0] for hours in range(1, 25)]
lifetime = quad(concentration, 0, 1e6)[0]
print(f"exposure: {first_day[-1]:.6f} in a day, {lifetime:.6f} in all")
