"""From a source's rows to each section's intervals and verdicts."""
