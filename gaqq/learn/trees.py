"""Boosted trees: grown by LightGBM, then kept and evaluated as plain arrays."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gaqq.compiled import compiled

_COMPILE_FROM = 300_000  # rows times trees; less is done before the compiler has started
_BLOCK = 64  # rows that go down a tree side by side


@dataclass(frozen=True)
class Forest:
    """T complete binary trees, level by level: the children of node i are 2i + 1 and 2i + 2."""

    features: np.ndarray  # (T, nodes)
    thresholds: np.ndarray  # (T, nodes); a larger value goes to the second child
    leaves: np.ndarray  # (T, nodes + 1)

    def __post_init__(self) -> None:
        # The compiled loop checks no index, and a model file may be damaged.
        trees, width = self.leaves.shape
        complete = width.bit_count() == 1 and self.features.shape == (trees, width - 1)
        if not complete or self.thresholds.shape != self.features.shape or self.features.dtype != np.uint16:
            raise ValueError("These are not complete binary trees.")

    def __call__(self, X: np.ndarray) -> np.ndarray:
        """The sum over the trees, for float32 inputs (n, m)."""
        if self.features.max() >= X.shape[1]:
            raise ValueError("The trees use more inputs than there are.")
        depth = self.leaves.shape[1].bit_length() - 1
        if len(X) * len(self.leaves) >= _COMPILE_FROM:
            totals = np.zeros(len(X))
            arrays = (self.features, self.thresholds, self.leaves.astype(np.float32))
            compiled(_descend)(np.ascontiguousarray(X.T), *arrays, depth, totals)
            return totals
        trees, rows = np.arange(len(self.leaves)), np.arange(len(X))[:, None]
        nodes = np.zeros((len(X), len(trees)), np.intp)
        for _ in range(depth):
            nodes = 2 * nodes + 1 + (X[rows, self.features[trees, nodes]] > self.thresholds[trees, nodes])
        return self.leaves[trees, nodes - self.features.shape[1]].sum(axis=1, dtype=float)


def _descend(
    columns: np.ndarray, features: np.ndarray, thresholds: np.ndarray, leaves: np.ndarray, depth: int,
    totals: np.ndarray,
) -> None:  # fmt: skip
    """As `Forest.__call__`, for inputs (m, n). Unsigned indices spare numba a test at each step."""
    nodes, block = np.zeros(_BLOCK, np.uint32), np.zeros((_BLOCK, len(columns)), np.float32)
    for start in range(0, len(totals), _BLOCK):
        sums = totals[start : start + _BLOCK]
        for column in range(len(columns)):
            for row in range(len(sums)):
                block[row, column] = columns[column, start + row]
        for tree in range(len(leaves)):
            feature, threshold, leaf = features[tree], thresholds[tree], leaves[tree]
            for row in range(_BLOCK):
                nodes[row] = 0
            for _ in range(depth):
                for row in range(np.uint64(len(sums))):
                    node = nodes[row]
                    nodes[row] = 2 * node + 1 + (block[row, feature[node]] > threshold[node])
            for row in range(np.uint64(len(sums))):
                sums[row] += leaf[np.uint64(nodes[row] - len(feature))]


def obstacle() -> str | None:
    """Why trees cannot be grown on this computer, if they cannot."""
    try:
        import lightgbm  # noqa: F401
    except OSError:
        return (
            "Fitted without boosted trees, so less accurately: LightGBM needs the OpenMP library. Install "
            'it with "brew install libomp" on macOS, or "apt install libgomp1" on Linux, and fit again.'
        )
    return None


def grow(X: np.ndarray, target: np.ndarray, settings: dict[str, Any]) -> Forest:
    """Boost on inputs (n, m) with these LightGBM settings, among them max_depth and num_iterations."""
    import lightgbm

    # One thread each: fits run side by side, and the result then depends on no core count.
    settings = {"num_threads": 1, "verbosity": -1, "seed": 0, "force_col_wise": True} | settings
    booster = lightgbm.Booster(settings, lightgbm.Dataset(X, target, params=settings))
    for _ in range(settings["num_iterations"]):
        booster.update()
    return _laid_out(booster.model_to_string(), settings["max_depth"])


def _laid_out(text: str, depth: int) -> Forest:
    """LightGBM's text as complete trees. A leaf above the last level fills all the places below it."""

    def field(name: str) -> np.ndarray:
        """(trees, the most leaves), filled up with zeros."""
        rows = [np.fromstring(line, sep=" ") for line in re.findall(f"\n{name}=(.*)", text)]
        table = np.zeros((len(rows), max(map(len, rows)) + 1))
        for tree, values in enumerate(rows):
            table[tree, : len(values)] = values
        return table

    feature, threshold = field("split_feature").astype(np.uint16), _rounded_down(field("threshold"))
    children = np.stack([field("left_child"), field("right_child")], axis=2).astype(int)
    trees, features, thresholds = np.arange(len(feature))[:, None], [], []
    # LightGBM numbers splits from 0 and leaves from -1 down.
    nodes = np.where(field("num_leaves")[:, :1] > 1, 0, -1)
    for _ in range(depth):
        splits, at = nodes >= 0, (trees, nodes.clip(0))
        features.append(feature[at] * splits)
        thresholds.append(np.where(splits, threshold[at], 0))
        nodes = np.where(splits[..., None], children[at], nodes[..., None]).reshape(len(trees), -1)
    return Forest(
        np.hstack(features), np.hstack(thresholds), field("leaf_value").astype(np.float16)[trees, ~nodes]
    )


def _rounded_down(thresholds: np.ndarray) -> np.ndarray:
    """The largest float32 that is not above each. Rounded up, it would send its own value the wrong way."""
    nearest = thresholds.astype(np.float32)
    return np.where(nearest <= thresholds, nearest, np.nextafter(nearest, np.float32(-np.inf)))
