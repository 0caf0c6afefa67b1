from functools import partial
from itertools import combinations, permutations, product

import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge

from gaqq import load_example
from gaqq.chemistry.compounds import read_formulas
from gaqq.chemistry.elements import SIZE
from gaqq.descriptors import kernel, ridge


def triples(row, family):
    """Every ordered triple that a compound's value averages over, with its weight."""
    if family == "full":
        return [(row[0], row[1], row[2]), (row[0], row[2], row[1])], 1 / 2
    return [order for three in combinations(row[row > 0], 3) for order in permutations(three)], 1 / 6


@pytest.mark.parametrize("direct_rows", [10**6, 0], ids=["direct", "iterative"])
@pytest.mark.parametrize("family", ["full", "half", "quaternary"])
def test_both_solvers_are_kernel_ridge(family, direct_rows, monkeypatch):
    monkeypatch.setattr(ridge, "_DIRECT_ROWS", direct_rows)
    monkeypatch.setattr(ridge, "_BLOCK_ENTRIES", 400)  # several blocks, and a short last one
    frame = load_example(family).sample(60, random_state=0)
    elements, y = read_formulas(frame["formula"])[0].elements, frame["enthalpy"].to_numpy()
    k = kernel.element_kernel()
    sets = [triples(row, family) for row in elements]
    gram = np.array(
        [[w * v * k[np.array(a)[:, None], np.array(b)].prod(axis=2).sum() for b, v in sets] for a, w in sets]
    )
    peer = KernelRidge(alpha=0.1, kernel="precomputed").fit(gram[:45, :45], y[:45])

    expected, tolerance = peer.predict(gram[45:, :45]), 1e-4 if direct_rows else 2e-2

    layout, train = kernel.layout_of(family, by_order=False), np.arange(60) < 45
    ours = ridge.TripleRidge(elements, layout).fitted(train, y[:45], 0.1, 0, {})
    np.testing.assert_allclose(ours[45:], expected, atol=tolerance)
    # A fit that never met the last rows' elements reaches them too.
    alone = ridge.TripleRidge(elements[:45], layout)
    cube = kernel.extend(alone.cube(train[:45], y[:45], 0.1, 0, {}), alone.present, np.arange(SIZE))
    np.testing.assert_allclose(
        cube.ravel()[layout.cells(elements[45:], len(cube))].sum(0), expected, atol=tolerance
    )


def test_a_factorisation_serves_only_its_own_rows_and_ridge():
    frame = load_example("full").sample(40, random_state=0)
    solver = ridge.TripleRidge(read_formulas(frame["formula"])[0].elements, kernel.layout_of("full", False))
    factors = {}
    for column, left_out, size in product(["enthalpy", "volume"], [0, 1], [0.1, 1.0]):
        train = np.arange(40) % 2 != left_out
        fit = partial(solver.fitted, train, frame[column].to_numpy()[train], size, 0)
        np.testing.assert_array_equal(fit(factors), fit({}))
    assert len(factors) == 4


def test_huber_weights_keep_a_failed_run_from_its_neighbours(monkeypatch):
    monkeypatch.setattr(ridge, "_DIRECT_ROWS", 0)
    monkeypatch.setattr(ridge, "_ROWS_PER_ROUND", 1)
    frame = load_example("full")
    frame = frame[frame["formula"].str.fullmatch("(?:(?:Ti|V|Cr|Mn|Fe|Co|Ni|Al|Ga|Si|Ge)2?)+")]
    y = frame["enthalpy"].to_numpy()
    spoilt = y + 1.0 * (np.arange(len(y)) == 0)
    solver = ridge.TripleRidge(read_formulas(frame["formula"])[0].elements, kernel.layout_of("full", False))

    def harm(robust):
        before, after = (
            solver.fitted(np.ones(len(y), bool), target, 0.1, robust, {}) for target in (y, spoilt)
        )
        return np.abs(after - before)[1:].max()

    assert harm(robust=3) < harm(robust=0) / 4
