"""The statistics, on NumPy and SciPy alone.

Each `_from_stats` function takes numbers or arrays, with one element for each group, and gives `Intervals`.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
