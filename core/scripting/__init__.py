"""Results as plain data, for scripts. The commands print the same."""
