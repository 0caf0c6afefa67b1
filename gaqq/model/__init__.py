"""The method alone. Read it in this order: moments, estimator, solver, glasso, loops, search, cells."""

from importlib import import_module
from typing import Any

_MODULES = {
    "GAQQ": "estimator",
    "GAQQSearch": "search",
    "graphical_lasso": "glasso",
    "Moments": "moments",
    "Fold": "cross_validation",
}


def __getattr__(name: str) -> Any:
    # On first use: predicting needs only the moments, and must not wait for the compiler's import.
    if name not in _MODULES:
        raise AttributeError(f"module 'gaqq.model' has no attribute {name!r}")
    return getattr(import_module(f"gaqq.model.{_MODULES[name]}"), name)
