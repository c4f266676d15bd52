"""CSV, JSON Lines and xlsx: from rows of text to typed columns."""
