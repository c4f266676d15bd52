"""The tests behind a report's verdicts."""
