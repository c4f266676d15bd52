"""DuckDB relations, and the totals that they share with the macros."""
