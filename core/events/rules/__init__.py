"""One rule for each kind of event. `table` lists them in order; `features` is what they go by."""
