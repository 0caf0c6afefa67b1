"""GAQQ: one sparse Gaussian model that predicts a number and a class together."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaqq.materials.bundled import load_example
    from gaqq.model import GAQQ, GAQQSearch, graphical_lasso

__all__ = ["GAQQ", "GAQQSearch", "graphical_lasso", "load_example"]


def __getattr__(name: str) -> Any:
    # On first use, so that `gaqq --help` and the first page need not wait for the compiler's import.
    if name not in __all__:
        raise AttributeError(f"module 'gaqq' has no attribute {name!r}")
    return getattr(import_module("gaqq.materials.bundled" if name == "load_example" else "gaqq.model"), name)
