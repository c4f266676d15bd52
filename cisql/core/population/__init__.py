"""Prediction and tolerance intervals."""
