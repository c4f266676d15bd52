"""A user's own metric: the delta method, with Fieller's rule wherever it divides."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats
from cisql.core.call._grammar import ROLES, Node, parsed
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, named, needing, taking
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._smooth import Expansion, delta, delta_methods
from cisql.core.designs._unit_moments import UnitMoments
from cisql.core.limits._gate import widened
from cisql.core.limits._scales import IDENTITY, LOG
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._summaries import MOMENTS, Totals
from cisql.core.summaries._terms import column

_SPREADS = ("var", "std", "cov")


def _is_positive(node: Node) -> bool:
    """Whatever the data."""
    if node.operation in ("+", "*", "/"):
        return all(map(_is_positive, node.arguments))
    return node.arguments[0] > 0 if node.operation == "number" else node.operation in ("var", "std", "exp")


def _divisors(root: Node) -> Iterator[Node]:
    """The parts at whose 0 the formula has no finite value, unless they cannot be 0."""
    for node in root:
        is_inverse = node.operation == "**" and (
            node.arguments[1].uses("*", "-") or not node.arguments[1].is_constant
        )
        if node.operation in ("/", "log") or is_inverse:
            divisor = node.arguments[node.operation == "/"]
            yield from _factors(divisor)


def _factors(node: Node) -> Iterator[Node]:
    if node.operation in ("*", "sqrt"):
        for each in node.arguments:
            yield from _factors(each)
    elif node.operation in ("**", "/"):
        yield from _factors(node.arguments[0])
    elif not node.is_constant and not _is_positive(node):
        yield node


def _fieller_stretch(own: Expansion, divisor: Expansion, nearness: Floats) -> Floats:
    """Fieller's margins over the delta method's, below and above, where the divisor's is `nearness` of it."""
    lean = nearness * np.sign(divisor.value) * own.correlation(divisor)
    root = np.sqrt(1 - nearness**2 + lean**2)
    return np.asarray(np.fmax(np.array([root + lean, root - lean]) / (1 - nearness**2), 1))


def _bounds(method: str, data: Any, level: Level, *, expression: str, linear: bool) -> Bounds:
    root = parsed(expression).root
    scale = LOG if _is_positive(root) else IDENTITY
    bounds = delta(method, root, scale, data, level)
    is_open, stretch = np.zeros(len(data.n), bool), np.ones((2, len(data.n)))
    for node in dict.fromkeys(_divisors(root)):
        divisor = Expansion(node, data, fixed_size=True)
        nearness = divisor.margin(level) / np.abs(divisor.value)
        is_open |= (nearness >= 1) | (divisor.value == 0)
        if method == AUTO and scale is IDENTITY:
            stretch *= _fieller_stretch(Expansion(root, data), divisor, nearness)
    if (stretch > 1).any():
        ends = bounds.estimate + stretch * (np.array([bounds.lower, bounds.upper]) - bounds.estimate)
        bounds = widened(bounds, "delta", *ends)
    lower, upper = np.where(is_open, np.array(bounds.limits)[:, None], [bounds.lower, bounds.upper])
    flagged = {note: groups & ~is_open for note, groups in bounds.flagged.items()}
    chosen = {name: groups & ~is_open for name, groups in bounds.chosen.items()}
    return replace(bounds, lower=lower, upper=upper, flagged=flagged, chosen=chosen)


def grows_with_rows(expression: str) -> bool:
    """Whether its sums do not cancel, as they do in a ratio. Made-up moments of a few sizes tell."""
    root, sizes = parsed(expression).root, np.array([10.0, 20.0])
    terms = [Moments.of(sizes, np.full(2, np.pi + i), np.full(2, 2.0)) for i in range(len(ROLES))]
    pairs: Any = {(i, j): np.ones(2) for j in range(len(ROLES)) for i in range(j)}
    joint = Joint.of(terms, pairs)
    with np.errstate(all="ignore"):
        small, large = root(replace(joint, values={key: each + 0j for key, each in joint.values.items()}))
    return root.uses("sum") and not np.isclose(small, large, rtol=1e-9, atol=0)


def _settle(options: Options) -> Options:
    expression = options["expression"]
    if options.get("sequential") and grows_with_rows(expression):
        raise ArgumentError("sequential needs one value for every look to hold, but a sum grows. Use mean.")
    return {} if parsed(expression).root.uses(*_SPREADS) else {"linear": True}


def _totals(given: Collection[str]) -> Totals:
    roles = tuple(role for role in ROLES if role in given)
    return MOMENTS if len(roles) == 1 else Totals("formula", "paired", tuple(map(column, roles)), roles)


def _shape(given: Collection[str]) -> Totals:
    return _totals(given).with_shape()


def _skews(given: Collection[str]) -> Totals:
    """Without spreads, the default needs no fourth moments, which are the most by far."""
    return replace(_shape(given), kurtosis="y" not in given)


_KERNELS = {name: partial(_bounds, name) for name in (AUTO, "delta")}
FORMULA = Procedure(
    [
        *taking(
            SEQUENTIAL,
            *named(_KERNELS, _shape),
            *needing(
                ["linear"], Method(AUTO, _KERNELS[AUTO], _skews), Method("delta", _KERNELS["delta"], _totals)
            ),
        ),
        *delta_methods(
            lambda name: partial(_bounds, name), lambda given: UnitMoments.summary(_totals(given), given)
        ),
    ],
    _settle,
    grows=lambda options: grows_with_rows(options["expression"]),
)
