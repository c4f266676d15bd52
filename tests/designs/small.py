"""A table small enough to take to R, and formulas written out from their definitions."""

import numpy as np
import pyarrow as pa
from scipy import stats

SMALL = pa.table(
    {
        "c": [1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 5, 5],
        "f": list("abaabbabbaab"),
        "s": [1] * 5 + [2] * 7,
        "x": [3, 5, 4, 9, 11, 2, 6, 7, 9, 6, 1, 4],
        "w": [1, 2, 1, 3, 1, 2, 2, 1, 1, 4, 2, 1],
        "y": [2, 3, 3, 5, 4, 2, 4, 4, 6, 3, 2, 2],
        "hit": [0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 0, 0],
    }
)


def figures(row):
    return row["estimate"], row["lower"], row["upper"]


def cr2(x, levels, clusters, contrast):
    """Estimate, error, df and skewness, by the matrices of Pustejovsky and Tipton (2018)."""
    design = (np.asarray(levels)[:, None] == np.unique(levels)) * 1.0
    bread = np.linalg.inv(design.T @ design)
    maker = np.eye(len(x)) - design @ bread @ design.T
    pieces = []
    for inside in np.asarray(clusters) == np.unique(clusters)[:, None]:
        values, vectors = np.linalg.eigh(maker[np.ix_(inside, inside)])
        pieces.append(
            maker[:, inside] @ (vectors / np.sqrt(values)) @ vectors.T @ design[inside] @ bread @ contrast
        )
    scores, gram = np.array(pieces) @ x, np.array(pieces) @ np.array(pieces).T
    error = np.sqrt(scores @ scores)
    return (
        contrast @ bread @ design.T @ x,
        error,
        np.trace(gram) ** 2 / (gram**2).sum(),
        ((scores / error) ** 3).sum(),
    )


def hall(estimate, error, df, skewness, tail=0.025):
    """Hall (1992), with the wider of his end and Student's on each side."""
    t = stats.t.isf(tail, df)
    high, low = (3 / skewness * (np.cbrt(1 + skewness * (y - skewness / 6)) - 1) for y in (t, -t))
    return estimate, estimate - error * max(t, high), estimate - error * min(-t, low)


def clustered_table(seed, clusters=25):
    rng = np.random.default_rng(seed)
    c = np.repeat(np.arange(clusters), rng.integers(2, 12, clusters))
    x = rng.exponential(size=clusters)[c] + rng.exponential(size=len(c))
    return {"c": c, "x": x, "y": 1 + x / 2 + rng.random(len(c)), "f": rng.integers(0, 3, len(c))}
