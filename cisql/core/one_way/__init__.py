"""Several levels: simultaneous intervals and variance components."""
