"""The method alone: moments, the solvers, the estimator and the search over its penalties."""

from gaqq.model.cross_validation import Fold
from gaqq.model.estimator import GAQQ
from gaqq.model.glasso import graphical_lasso
from gaqq.model.moments import Moments
from gaqq.model.search import GAQQSearch

__all__ = ["GAQQ", "Fold", "GAQQSearch", "Moments", "graphical_lasso"]
