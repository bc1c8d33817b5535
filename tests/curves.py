"""Seeded monotone curves with steps and kinks, and their exact antiderivatives."""

import numpy as np

# Each rises on [0, 1]: a function of x and a parameter in (0, 1), and its integral from 0.
_SMOOTH = [
    (lambda x, k: x, lambda x, k: x * x / 2),
    (
        lambda x, k: np.exp(5 * k * x - 5 * k),
        lambda x, k: np.exp(-5 * k) * np.expm1(5 * k * x) / (5 * k),
    ),
    (lambda x, k: x ** (3 * k), lambda x, k: x ** (3 * k + 1) / (3 * k + 1)),
    (lambda x, k: -k / (x + k), lambda x, k: -k * np.log1p(x / k)),
    (
        lambda x, k: np.tanh(8 * (x - k)),
        lambda x, k: np.log(np.cosh(8 * (x - k)) / np.cosh(8 * k)) / 8,
    ),
]


class Curve:
    """A smooth curve on [0, 1] with up to four features: steps down to 1e-7, kinks, a franchise."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.shape, self.k = _SMOOTH[rng.integers(len(_SMOOTH))], rng.uniform(0.02, 1)
        count = rng.integers(1, 5)
        near = 10 ** rng.uniform(-7, -1, count)
        self.places = np.choose(
            rng.choice([0, 0, 0, 1, 2], count), [rng.random(count), near, 1 - near]
        )
        self.sizes, self.is_kink = 10 ** rng.uniform(-7, 0, count), rng.random(count) < 0.4
        # Below the franchise, a line through the origin is replaced by zero.
        self.franchise = 10 ** rng.uniform(-7, -1) * (rng.random() < 0.2)
        self.sign = rng.choice([-1.0, 1.0])

    def __call__(self, x):
        past = np.asarray(x)[..., None] - self.places
        features = (np.where(self.is_kink, np.maximum(past, 0), past > 0) * self.sizes).sum(axis=-1)
        line = x * (x > self.franchise) if self.franchise else 0.0
        return self.sign * (self.shape[0](x, self.k) + features + line)

    def integral(self, x=1.0):
        past = np.maximum(np.asarray(x)[..., None] - self.places, 0)
        features = np.where(self.is_kink, past**2 / 2, past) @ self.sizes
        line = np.maximum(x * x - self.franchise**2, 0) / 2 if self.franchise else 0.0
        return self.sign * (self.shape[1](x, self.k) + features + line)
