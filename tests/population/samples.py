"""Many samples as the groups of one table, for simulations."""

import numpy as np
import pandas as pd


def limits(name, values, batch=None, **options):
    """The result for each row of `values`. `batch` gives each column's cluster."""
    count, n = values.shape
    table = pd.DataFrame({"g": np.repeat(np.arange(count), n), "x": values.ravel()})
    if batch is not None:
        table["batch"], options["cluster"] = np.tile(batch, count), "batch"
    return getattr(table.ci, name)("x", by="g", **options)


def share_inside(law, found):
    return law.cdf(found["upper"]) - law.cdf(found["lower"])


def near_level(right, level=0.95):
    """Within four standard errors."""
    return abs(np.mean(right) - level) < 4 * (level * (1 - level) / len(right)) ** 0.5
