"""Write experiment.parquet: the sessions of a shop's A/B test. Every value is simulated.

Against the control, one_click makes an order 25% more likely and pages 40 ms slower, and banner does nothing.
"""

from pathlib import Path

import numpy as np
import pandas as pd

USERS = 9000
rng = np.random.default_rng(2026)

arm = rng.choice(["control", "one_click", "banner"], USERS)
device = rng.choice(["desktop", "phone", "tablet"], USERS, p=[0.4, 0.5, 0.1])
keenness, basket = rng.beta(1.5, 5, USERS) * 0.8, rng.lognormal(3.3, 0.5, USERS)
connection = rng.lognormal(5.7, 0.4, USERS)
earlier = rng.binomial(20, keenness) / 20 * basket * rng.lognormal(0, 0.1, USERS)
before = np.where(rng.random(USERS) < 0.15, np.nan, earlier)  # new users have no history

user = np.repeat(np.arange(USERS), np.ceil(rng.lognormal(0.7, 0.9, USERS)).astype(int))
changed, rows = arm[user] == "one_click", len(user)
ordered = rng.random(rows) < keenness[user] * (1 + 0.25 * changed)
sessions = pd.DataFrame(
    {
        "user": user.astype(np.int32) + 1,
        "arm": arm[user],
        "device": device[user],
        "day": (pd.Timestamp("2026-03-02") + pd.to_timedelta(rng.integers(0, 14, rows), "D")).date,
        "pages": (1 + rng.poisson(3 + 2 * ordered)).astype(np.int32),
        "ordered": ordered,
        "revenue": (ordered * basket[user] * rng.lognormal(0, 0.3, rows)).round(2),
        "latency": (connection[user] * rng.lognormal(0, 0.3, rows) + 40 * changed).round(),
        "before": before[user].round(2),
    }
)
sessions.to_parquet(Path(__file__).with_name("experiment.parquet"), compression="zstd", index=False)
