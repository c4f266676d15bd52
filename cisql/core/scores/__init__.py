"""How well a model's scores or predictions match the labels, and rank correlation."""
