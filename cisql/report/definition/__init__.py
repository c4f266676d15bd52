"""What a report asks for: its file, sections and tasks."""
