"""Step 2: fit the true current."""
