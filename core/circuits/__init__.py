"""What each channel is, and which channels belong together."""
