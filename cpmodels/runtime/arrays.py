"""The kinds of NumPy array that the code passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# Where 64 bits could overflow, an array of this type holds Python's own integers instead.
Integers: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.uint32]
Floats: TypeAlias = NDArray[np.float64]
Ticks: TypeAlias = NDArray[np.int32]  # times in a search on samples, where 32 bits fill a vector twice as well
Flags: TypeAlias = NDArray[np.bool_]
