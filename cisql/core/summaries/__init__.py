"""What an engine computes for each group, and how each kind merges."""
