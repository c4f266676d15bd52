"""A run's page, records and index, and their publication."""
