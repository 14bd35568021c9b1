"""One current in, one rebuilt current out: detect, find stages, fit, check, replace."""
