"""The engines that speak SQL: DuckDB, and the database servers."""
