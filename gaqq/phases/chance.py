"""The one error distribution of the phases: Student's t with four degrees of freedom, for its wide tails."""

import numpy as np

DEGREES = 4
HALF_WIDTH = 2.132  # of a 90% interval, in units of the error's scale


def chance_below(margin: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    """The chance that an error of this scale stays below the margin. SciPy's import would take longer."""
    x = margin / np.sqrt(4 * np.square(scale) + margin**2)
    return 0.5 + 0.75 * x - 0.25 * x**3
