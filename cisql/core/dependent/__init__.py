"""Rows that are not independent, or not sampled alike: clusters, series, weights and strata."""
