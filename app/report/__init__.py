"""The report, as PDF or Word."""
