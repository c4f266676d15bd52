"""CR2 errors (Bell and McCaffrey 2002) for a straight line that was fitted to clustered rows.

The regressor is centred and scaled so that its squares add up to 1, and so is the constant. A cluster's
share of the hat matrix is then a 2 x 2 matrix, whose inverse root has a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.summaries._rows import Rows

# A unit that leaves less than this of the design to the others is fitted exactly, and shows no error.
LEAST_LEFT = 1e-9


@dataclass(frozen=True)
class Leverage:
    """Each cluster's sums of the products of the scaled constant and regressor."""

    layout: Rows
    constant: Floats
    mixed: Floats
    regressor: Floats

    @property
    def _determinant(self) -> Floats:
        return np.asarray((1 - self.constant) * (1 - self.regressor) - self.mixed**2)

    @property
    def singular(self) -> Mask:
        """The groups in which one cluster alone settles some part of the line."""
        return self.layout.any(~(self._determinant > LEAST_LEFT))

    def weights(self, level: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """For `level` times the first coefficient plus `slope` times the second.

        A cluster's score is its sum of residuals times the scaled constant and regressor, so weighted.
        """
        root = np.sqrt(self._determinant)
        scale = root * np.sqrt(2 - self.constant - self.regressor + 2 * root)
        level, slope = self.layout.spread(level), self.layout.spread(slope)
        return (
            ((1 - self.regressor + root) * level + self.mixed * slope) / scale,
            (self.mixed * level + (1 - self.constant + root) * slope) / scale,
        )


def lines_df(lines: Sequence[tuple[Leverage, tuple[Floats, Floats]]]) -> Floats:
    """Satterthwaite's degrees of freedom for the sum of weighted scores of lines on the same clusters."""
    layout, vectors = lines[0][0].layout, []
    diagonal = np.zeros(layout.offsets[-1])
    for own, (first, second) in lines:
        vectors += [own.constant * first + own.mixed * second, own.mixed * first + own.regressor * second]
        diagonal += first * vectors[-2] + second * vectors[-1]
    # The scores' covariance matrix is that diagonal, less one outer product for each coefficient.
    lengths = sum(each**2 for each in vectors)
    squared = layout.total(diagonal * (diagonal - 2 * lengths))
    for i, each in enumerate(vectors):
        squared += sum((2 - (j == i)) * layout.total(each * vectors[j]) ** 2 for j in range(i + 1))
    return np.asarray(np.fmax(layout.total(diagonal - lengths) ** 2 / squared, 1))
