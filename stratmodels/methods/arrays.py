"""Array types, so that a signature tells numbers from masks, positions and text."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
# A string for each row, such as its reason or caution.
TextArray: TypeAlias = NDArray[np.object_]
# Where a function takes more than one of the above.
Array: TypeAlias = NDArray[Any]
