"""The way to a server: connections, transactions, cancelling and errors."""
