"""Tables in memory: pandas, which NumPy summarises, and Arrow."""
