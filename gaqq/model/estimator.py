"""The estimator, with scikit-learn's conventions."""

from __future__ import annotations

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from gaqq.model.glasso import check_penalty, one_blas_thread
from gaqq.model.moments import Moments
from gaqq.model.solver import Problem, Solution, Solver


def read_training_data(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike, z: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows (n, p) with the responses last, class codes (n,) and the sorted classes."""
    if z is None:
        raise ValueError("The class labels are missing. Call fit(X, y, z); in a Pipeline, pass gaqq__z=z.")
    predictors, responses = validate_data(estimator, X, y, multi_output=True, y_numeric=True)
    labels = np.asarray(z)
    if labels.shape not in [(len(predictors),), (len(predictors), 1)]:
        raise ValueError(f"z must hold one label for each of {len(predictors)} rows, not {labels.shape}.")
    if pd.isna(labels).any():
        raise ValueError("z has missing labels. Fill or drop those rows.")
    try:
        classes, codes = np.unique(labels.ravel(), return_inverse=True)
    except TypeError:
        raise ValueError("z has labels of mixed types. Make them all text, or all numbers.") from None
    if len(classes) < 2:
        raise ValueError(f"z holds one class only, {classes[0]}. Add rows of another class.")
    return np.column_stack([predictors, responses.astype(np.float64)]), codes, classes


def check_layout(moments: Moments, n_responses: int, classes: ArrayLike | None) -> np.ndarray:
    """The classes, by default their codes, once they and n_responses are seen to suit the moments."""
    K, p = moments.means.shape
    if not 0 < n_responses < p:
        raise ValueError(
            f"{p} columns cannot hold {n_responses} responses: a fit needs one, and a predictor."
        )
    labels = np.arange(K) if classes is None else np.asarray(classes)
    if labels.shape != (K,):
        raise ValueError(f"Each class needs a label: got {K} classes, and {labels.size} labels.")
    return labels


class GAQQ(RegressorMixin, BaseEstimator):
    """One sparse Gaussian model of predictors X, quantitative responses y and a class z.

    Within each class (x, y) is normal, with a precision matrix that all classes share.

    Parameters
    ----------
    lambda1 : float, default 0.1
        The penalty on the off-diagonal entries of the precision matrix.
    lambda2 : float, default 0.1
        The penalty on the differences between class means.
    standardize : bool, default True
        Divide columns by their standard deviations, so that units do not matter.
    tol : float, default 1e-4
        The largest violation of the optimality conditions, in units of correlation.
    max_iter : int, default 1000
        The most passes over the columns.
    relax : bool, default False
        Let the penalties only choose the pattern, and estimate the entries that they keep without
        shrinkage. With three classes or more, a column that differs in one class is kept in all.

    Attributes
    ----------
    classes_, priors_ : ndarray of shape (K,)
        The K labels, and each one's share of the rows.
    scale_, means_ : ndarray of shape (p,) and (K, p)
        In original units, for the p columns: the predictors, and then the q responses.
    precision_, delta_ : ndarray of shape (p, p) and (K - 1, p)
        C and δ, of the columns divided by `scale_`. Row k - 1 of `delta_` is
        (mean of class k - mean of class 0) / K.
    coef_, intercept_ : ndarray of shape (q, p - q) and (K, q)
        In class k, y is x @ coef_.T + intercept_[k].
    class_coef_, class_intercept_ : ndarray of shape (K, p - q) and (K,)
        The scores behind `predict_proba`.
    bic_ : float
        The paper's criterion; lower is better.
    n_edges_ : int
        The links, which are the nonzero entries above the diagonal of `precision_`.
    converged_ : bool
        Whether `tol` was met.
    n_iter_ : int
        The passes taken.

    Examples
    --------
    Of three predictors, the first sets y and the second differs between the classes:

    >>> rng = np.random.default_rng(0)
    >>> z = np.repeat(["unstable", "stable"], 200)
    >>> X = rng.normal(size=(400, 3)) + np.outer(z == "stable", [0, 4, 0])
    >>> y = 2 * X[:, 0] + rng.normal(size=400)
    >>> model = GAQQ(lambda1=0.2, lambda2=0.4, relax=True).fit(X, y, z)
    >>> model.n_edges_, np.flatnonzero(model.delta_).tolist()
    (1, [1])
    >>> model.predict([[1, 4, 0]]).round().tolist(), model.predict_class([[1, 4, 0]]).tolist()
    ([2.0], ['stable'])
    """

    feature_names_in_: np.ndarray
    relax = False  # for an estimator that was pickled before this argument existed

    def __init__(
        self,
        lambda1: float = 0.1,
        lambda2: float = 0.1,
        standardize: bool = True,
        tol: float = 1e-4,
        max_iter: int = 1000,
        relax: bool = False,
    ) -> None:
        self.lambda1 = lambda1
        self.lambda2 = lambda2
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.relax = relax

    def fit(self, X: ArrayLike, y: ArrayLike, z: ArrayLike | None = None) -> Self:
        """Fit to predictors, responses and class labels.

        Parameters
        ----------
        X : array-like of shape (n, p - q)
            Predictors, with no missing values.
        y : array-like of shape (n,) or (n, q)
            Quantitative responses.
        z : array-like of shape (n,)
            Class labels. They are required; in a Pipeline, pass `gaqq__z=z`.

        Returns
        -------
        self
        """
        W, codes, classes = read_training_data(self, X, y, z)
        self._fit(Moments.of(W, codes, len(classes)), W.shape[1] - self.n_features_in_, classes)
        self._flat = np.asarray(y).ndim == 1
        return self

    def fit_moments(self, moments: Moments, n_responses: int = 1, classes: ArrayLike | None = None) -> Self:
        """Fit to the moments of a table, without its rows.

        Parameters
        ----------
        moments : Moments
            Of the predictors and the responses. With one class there is no δ, and C is the graphical lasso.
        n_responses : int, default 1
            How many of the last columns are responses.
        classes : array-like of shape (K,), optional
            The labels of the classes, which are otherwise numbered from 0.

        Returns
        -------
        self
        """
        self.__dict__.pop("feature_names_in_", None)
        return self._fit(moments, n_responses, check_layout(moments, n_responses, classes))

    def _fit(self, moments: Moments, n_responses: int, classes: np.ndarray) -> Self:
        check_penalty("lambda1", self.lambda1)
        check_penalty("lambda2", self.lambda2)
        problem = Problem.of(moments, self.standardize)
        solver = Solver(self.tol, self.max_iter, self.relax)
        with one_blas_thread():
            [solution] = solver.path(problem, float(self.lambda1), [float(self.lambda2)])
        if not solution.converged:
            cure = "Raise lambda1 or max_iter" if self.lambda1 else "Dependent columns need lambda1 above 0"
            if self.relax:
                cure += ". Its entries are left shrunk: too many links for these rows cannot be relaxed"
            message = f"GAQQ did not converge at lambda1={self.lambda1:g}, lambda2={self.lambda2:g}. {cure}."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self._store(problem, solution, n_responses, classes)

    def _store(self, problem: Problem, solution: Solution, q: int, classes: np.ndarray) -> Self:
        """Set the fitted attributes from a solution, in which the last q columns are responses."""
        moments, scale, C = problem.moments, problem.scale, solution.precision
        K, p = moments.means.shape
        self.classes_, self.priors_ = classes, moments.counts / moments.n
        self.scale_, self.precision_ = scale, C
        self.converged_, self.n_iter_ = solution.converged, solution.n_iter
        self.n_features_in_, self._flat = p - q, q == 1

        delta = np.zeros((K, p))
        delta[np.flatnonzero(moments.counts)[1:]] = solution.D
        offsets = K * (delta - self.priors_ @ delta)
        self.delta_, self.means_ = delta[1:], moments.mean + offsets * scale
        self.n_edges_ = int(np.count_nonzero(C) - p) // 2
        n_parameters = np.count_nonzero(delta) + self.n_edges_ + p + K - 1
        self.bic_ = float(moments.n * solution.loss + n_parameters * np.log(moments.n))

        x, y = slice(p - q), slice(p - q, p)
        slopes = -np.linalg.solve(C[y, y], C[y, x])
        self.coef_ = slopes * scale[y, None] / scale[x]
        self.intercept_ = self.means_[:, y] - self.means_[:, x] @ self.coef_.T
        # The precision of x alone is the Schur complement, C_xx + C_xy slopes.
        self.class_coef_ = (offsets[:, x] @ C[x, x] + offsets[:, x] @ C[x, y] @ slopes) / scale[x]
        midpoints = (self.means_[:, x] + moments.mean[x]) / 2
        log_priors = np.log(np.maximum(self.priors_, 1e-300))  # finite for a class without rows
        self.class_intercept_ = log_priors - (self.class_coef_ * midpoints).sum(axis=1)
        return self

    def _read(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self, "coef_")
        return validate_data(self, X, reset=False)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.class_coef_.T + self.class_intercept_

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Predict the responses expected in each row's likeliest class.

        Parameters
        ----------
        X : array-like of shape (n, p - q)
            Predictors, in the columns and units of the fit.

        Returns
        -------
        ndarray of shape (n,) or (n, q)
            As `y` was, and in its units.
        """
        X = self._read(X)
        values = X @ self.coef_.T + self.intercept_[self._scores(X).argmax(axis=1)]
        return values[:, 0] if self._flat else values

    def predict_class(self, X: ArrayLike) -> np.ndarray:
        """Predict the likeliest class of each row.

        Parameters
        ----------
        X : array-like of shape (n, p - q)
            Predictors, in the columns and units of the fit.

        Returns
        -------
        ndarray of shape (n,)
            Labels from `classes_`.
        """
        codes = self._scores(self._read(X)).argmax(axis=1)
        return self.classes_[codes]

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Predict the probability of each class.

        Parameters
        ----------
        X : array-like of shape (n, p - q)
            Predictors, in the columns and units of the fit.

        Returns
        -------
        ndarray of shape (n, K)
            In the order of `classes_`. They are not calibrated.
        """
        return softmax(self._scores(self._read(X)), axis=1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
