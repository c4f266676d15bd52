"""Limit rules: how an estimate, its error and its shape become two ends."""
