"""The typed public functions. Each declares its columns and options once, for every front end."""
