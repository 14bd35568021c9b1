"""Generic relay elements, replayed on the currents as recorded and as corrected."""
