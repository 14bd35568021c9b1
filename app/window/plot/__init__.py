"""The waveform plot: lanes on one time axis."""
