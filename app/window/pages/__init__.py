"""The tabs that take the whole window."""
