"""One physical test for each name of an event. `order.py` says which test is tried first."""
