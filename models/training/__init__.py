"""Rebuilds the bundled detector. Needs the `train` extra."""
