"""The `desat` command."""
