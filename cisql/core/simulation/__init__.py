"""Populations, samples drawn from them, and what a method claims to do there."""
