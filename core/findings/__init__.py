"""What an analysis shows, in figures and sentences."""
