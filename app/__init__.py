"""The window, the report and the command line."""
