"""What happened, and when. `build` is the door.

bays          each set of currents with its voltages, on one grid
changes       where a bay leaves a steady state, and the states on either side
rules/        the table of rules that names each change
excursion     a fault's poles and stages; `earth_faults` finds those that only shift the neutral
defects       wiring and breakers that are at fault
joining       what several bays saw as one event, and the analyst's word on it
"""
