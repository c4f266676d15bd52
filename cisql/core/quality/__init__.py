"""Quality control: processes against their specification limits, and measurement systems."""
