"""polars frames, group-bys and expressions."""
