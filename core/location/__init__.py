"""Where a fault is. `ends` measures a record, `estimates` holds the equations, and `locate` weighs them."""
