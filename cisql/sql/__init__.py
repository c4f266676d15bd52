"""The ci_ functions of DuckDB: the connection, the macros and the Python behind them."""
