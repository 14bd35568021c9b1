"""The corrected record with its statement, and many of them at once."""
