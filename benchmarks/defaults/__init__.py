"""How often the plain calls are right, and what that costs: `python -m benchmarks.defaults`."""
