"""What a relay or a meter would measure on a signal."""
