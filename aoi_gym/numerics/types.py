"""Array type aliases."""

from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
# Lets one function serve both the single env (floats) and the vector env (arrays).
Real = TypeVar("Real", float, Array)


def like(given: Real, result: NDArray[np.floating]) -> Real:
    """A NumPy result as a float if `given` is one, and as an array otherwise."""
    return cast(Real, result[()])
