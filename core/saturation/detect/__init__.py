"""Step 1: find the samples that a CT or the recorder got wrong."""
