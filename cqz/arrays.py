"""Array types, and the base class that makes a result's arrays read-only."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
#: Real where the circuit allows it, since that is four times cheaper, and complex otherwise.
Array = NDArray[Any]


class ReadOnlyArrays:
    """Base for frozen dataclasses, whose arrays would otherwise stay writable."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying make arrays writable again.
        vars(self).update(state)
        ReadOnlyArrays.__post_init__(self)
