"""Measure how well an interval covers."""
