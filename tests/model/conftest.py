import numpy as np
import pytest

from gaqq.model.cholesky import LARGE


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


@pytest.fixture
def wide():
    """X, y and z of three classes, with enough columns for the solver's short cuts."""
    rng, z = np.random.default_rng(0), np.arange(90) % 3
    W = rng.normal(size=(90, LARGE + 1)) + rng.normal(size=(90, 6)) @ rng.normal(size=(6, LARGE + 1)) / 2.5
    W[:, :20] += z[:, None]
    return W[:, :-1], W[:, -1], z
