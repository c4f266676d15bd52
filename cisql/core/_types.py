"""Array types shared by the core."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# NumPy's stubs lose the element type through most arithmetic, so these names only document it.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
