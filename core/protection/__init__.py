"""Generic relay elements, replayed on a current as recorded and as corrected."""
