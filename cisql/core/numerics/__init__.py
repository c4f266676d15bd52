"""Distributions, root finding, and the memory of critical values."""
