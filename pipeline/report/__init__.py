"""The report and the CSV tables."""
