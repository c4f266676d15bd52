"""The report file, its run, and its page."""
