"""Two levels of a factor, or two columns."""
