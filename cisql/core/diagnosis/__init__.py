"""What would make an interval wrong on the data at hand."""
