"""Files and databases, as DuckDB relations."""
