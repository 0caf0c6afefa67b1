import doctest

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gaqq.model import estimator, glasso, moments, search
from gaqq.model.estimator import GAQQ
from gaqq.model.glasso import graphical_lasso
from gaqq.model.search import GAQQSearch


@pytest.mark.parametrize("module", [estimator, glasso, search, moments])
def test_the_docstrings_examples_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_arguments_by_position_keep_their_meaning_and_relax_is_off():
    assert GAQQ(1, 2, False, 3, 4).get_params() == {
        "lambda1": 1,
        "lambda2": 2,
        "standardize": False,
        "tol": 3,
        "max_iter": 4,
        "relax": False,
    }
    names = "criterion lambda1s lambda2s grid_size cv standardize tol max_iter n_jobs random_state"
    assert GAQQSearch(*names.split()).get_params() == {name: name for name in names.split()} | {
        "relax": False
    }


def test_the_penalty_goes_by_position_or_by_either_name():
    S = np.eye(3) + 0.5
    assert_array_equal(graphical_lasso(S, alpha=0.2), graphical_lasso(S, 0.2))
    assert_array_equal(graphical_lasso(S=S, penalty=0.2), graphical_lasso(S, 0.2))
    with pytest.raises(TypeError, match="only one"):
        graphical_lasso(S, 0.2, penalty=0.2)
    with pytest.raises(TypeError, match="missing"):
        graphical_lasso(S)
