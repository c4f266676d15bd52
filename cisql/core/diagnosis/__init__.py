"""What would make a plain interval wrong on the data at hand."""
