"""Means, variances, proportions, rates and quantiles."""
