"""Standardized effects and noncentralities."""
