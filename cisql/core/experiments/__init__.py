"""Experiments: arms against a control, effects on quantiles, odds and rates, shares, and lines."""
