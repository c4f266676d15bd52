"""Write predictions.parquet: two models' chances that a payment is disputed. Every value is simulated.

The new model is better on the web and in the app, worse by phone, and as good as the old one in a store.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

CUSTOMERS = 3000
NOISE = {"web": 0.6, "app": 0.7, "phone": 2.0, "store": 1.1}  # in the new model's log odds
rng = np.random.default_rng(2026)

channel = rng.choice(list(NOISE), CUSTOMERS, p=[0.45, 0.3, 0.15, 0.1])
customer = np.repeat(np.arange(CUSTOMERS), 1 + rng.poisson(2, CUSTOMERS))


def varying():
    """A standard normal value for each payment, half of whose variance is the customer's."""
    return (rng.normal(size=CUSTOMERS)[customer] + rng.normal(size=len(customer))) / 2**0.5


log_odds = 2 * varying() - 2.5
payments = pd.DataFrame(
    {
        "customer": customer.astype(np.int32) + 1,
        "channel": channel[customer],
        "disputed": rng.random(len(customer)) < special.expit(log_odds),
        "old": special.expit(log_odds + 1.1 * varying()).round(3),
        "new": special.expit(log_odds + pd.Series(channel[customer]).map(NOISE) * varying()).round(3),
    }
)
payments.to_parquet(Path(__file__).with_name("predictions.parquet"), compression="zstd", index=False)
