"""Many records at once: find them, name their outputs, and work through them on all cores."""
