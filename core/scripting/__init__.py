"""Results as plain data, for scripts: of `records`, of `folders`, and `cures`. The commands print the same."""
