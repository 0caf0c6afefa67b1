import numpy as np
import pytest


@pytest.fixture
def draw():
    """Makes X, y and z with correlated columns of unlike units, and classes of unlike sizes."""

    def make(n=120, p=8, K=2, q=1, noise=1.0, seed=0):
        rng = np.random.default_rng(seed)
        z = rng.choice(K, n, p=np.arange(K, 0, -1) / np.arange(K + 1).sum())
        shifts = rng.normal(size=(K, p)) * (rng.random(p) < 0.6)
        W = rng.normal(size=(n, 3)) @ rng.normal(size=(3, p)) + noise * rng.normal(size=(n, p)) + shifts[z]
        W = W * 10 ** rng.uniform(-1, 1, p) + rng.normal(size=p)
        return W[:, :-q], W[:, -1] if q == 1 else W[:, -q:], z

    return make
