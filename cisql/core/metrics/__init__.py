"""Totals, and any formula of means, sums and spreads."""
