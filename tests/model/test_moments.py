import numpy as np
import pytest
from numpy.testing import assert_allclose

from gaqq.model.moments import Moments


def redundant(W, n_responses=0):
    return Moments.of(W, np.arange(len(W)) % 2, 2).redundant(n_responses)


def test_moments_match_their_definitions(draw):
    W, _, z = draw(n=20_000, K=3)
    moments = Moments.of(W, z, 3)
    assert moments.counts.tolist() == [(z == k).sum() for k in range(3)]
    assert_allclose(moments.means, [W[z == k].mean(axis=0) for k in range(3)])
    assert_allclose(moments.scatter, sum(np.cov(W[z == k].T, bias=True) * (z == k).sum() for k in range(3)))
    assert_allclose(moments.total_covariance, np.cov(W.T, bias=True))
    assert_allclose(moments.select([4, 1]).total_covariance, np.cov(W[:, [4, 1]].T, bias=True))


def test_chunks_add_up_even_when_they_lack_a_class_or_any_row(draw):
    W, _, z = draw(K=3)
    W, z = W[np.argsort(z)] + 1e6, np.sort(z)
    a, b, c = (Moments.of(W[rows], z[rows], 3) for rows in (slice(0), slice(30), slice(30, None)))
    whole, merged = Moments.of(W, z, 3), a + b + c
    assert merged.n == len(W)
    assert_allclose(merged.means, whole.means, rtol=1e-14)
    assert_allclose(merged.scatter, whole.scatter, rtol=1e-6)


def test_single_precision_rows_are_summed_in_double():
    W = (1000 + np.random.default_rng(0).normal(size=(50_000, 2))).astype(np.float32)
    moments = Moments.of(W, np.zeros(len(W), dtype=int), 2)
    assert_allclose(moments.total_covariance, np.cov(W.astype(float).T, bias=True), rtol=1e-9)


@pytest.mark.parametrize(
    "store",
    [np.float64, np.float32, np.vectorize(lambda value: float(f"{value:.6g}"))],
    ids=["double", "single", "six digits"],
)
def test_redundant_names_the_later_column_and_spares_responses(store):
    a, b, c = np.random.default_rng(0).normal([[300], [290], [0]], 2, size=(3, 200))
    W = np.column_stack([a, np.full(200, 0.1), b, a - b, a + 0.02 * c, -3 * b, a + b])
    assert redundant(store(W), n_responses=1) == {1: "constant", 3: "dependent", 5: "dependent"}


def test_a_shortage_of_rows_drops_only_true_copies():
    W = np.random.default_rng(0).normal(size=(30, 200))
    W[:, 150], W[:, 160] = 2 * W[:, 100] + 1, W[:, 0] + W[:, 1]
    assert redundant(W) == {150: "dependent", 160: "dependent"}


def test_bad_rows_are_refused():
    with pytest.raises(ValueError, match="Column 1 has a missing"):
        Moments.of([[1, np.nan], [2, 3]], [0, 1], 2)
    with pytest.raises(ValueError, match="from 0 to 1"):
        Moments.of(np.eye(2), [0, 2], 2)
