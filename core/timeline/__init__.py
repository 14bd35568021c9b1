"""What happened, and when: faults with their stages, other events, and status changes."""
