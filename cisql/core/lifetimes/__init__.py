"""Likelihood fits and survival curves."""
