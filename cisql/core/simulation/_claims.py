"""What a method claims about its coverage, and the populations and sizes at which that is simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cisql.core.simulation._populations import HEAVY, HEAVY_POSITIVE, NORMAL, SKEWED, Law, law

EXACT, CONSERVATIVE, APPROXIMATE = "exact", "conservative", "approximate"
BIASED = "biased"  # an approximation whose error stays however large the sample is
CLOSE = "close"  # at most three points below its level, at the size that is claimed


@dataclass(frozen=True)
class Claim:
    method: str
    kind: str  # under its own model
    populations: Sequence[Any]  # its own model, a skewed one and a heavy-tailed one, or None
    sizes: Sequence[Any]  # small and large
    options: Mapping[str, Any]
    design: Mapping[str, Any]  # for assess, and not for the estimator
    effort: float  # the share of the usual repeats that a costly method gets

    @property
    def label(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self.options.items())
        return f"{self.method} ({settings})" if settings else self.method

    def is_kept(self, coverage: float, repeats: int, level: float = 0.95) -> bool:
        """Within four standard errors, which chance exceeds once in 16,000 simulations."""
        error = 4 * (level * (1 - level) / repeats) ** 0.5 if repeats else 0.0
        if self.kind == EXACT:
            return bool(abs(coverage - level) <= error)
        least = {CONSERVATIVE: level, CLOSE: level - 0.03}.get(self.kind, 0.0)
        return bool(coverage >= least - error)


def claims(
    methods: Mapping[str, str],
    populations: Sequence[Any] = (NORMAL, SKEWED, HEAVY),
    sizes: Sequence[Any] = (10, 200),
    design: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    **options: Any,
) -> list[Claim]:
    """One for each method. `methods` gives their names, parted by spaces, for each kind of claim."""
    return [
        Claim(method, kind, populations, sizes, options, design or {}, effort)
        for kind, names in methods.items()
        for method in names.split()
    ]


def positive(model: Any) -> tuple[Any, Law, Law]:
    """The three populations for a method that needs values above 0."""
    return model, SKEWED, HEAVY_POSITIVE


def scaled(*scales: float, shifts: Sequence[float] | None = None) -> tuple[list[Law], ...]:
    """Normal, skewed and heavy-tailed levels that differ in scale, and perhaps in location."""
    pairs = list(zip(shifts or [0] * len(scales), scales, strict=True))
    return (
        [law("norm", 20 + shift, scale) for shift, scale in pairs],
        [law("gamma", 2, shift, scale) for shift, scale in pairs],
        [law("t", 5, 20 + shift, scale) for shift, scale in pairs],
    )
