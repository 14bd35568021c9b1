"""Step 3: decide whether a fit may replace recorded samples, and how far it can be trusted."""
