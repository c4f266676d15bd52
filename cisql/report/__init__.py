"""Sources, output and reports for the command line. Nothing here is public."""
