"""Designs: how the pulls of clusters, periods or sampled units add up to an error."""
