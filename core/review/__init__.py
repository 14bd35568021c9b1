"""The analyst's settings, and the file that keeps them."""
