"""Tell what happened in a record, and when. `build.build_timeline` runs the steps.

    1. Audit the inputs    inputs.py finds failed inputs, and instruments.py checks the CTs and VTs
    2. Measure             bays.py pairs currents with voltages; table.py measures each bay every half-cycle
    3. Cut                 stages.py cuts the table into stages where it steps
    4. Name                names/ gives each name one physical test; what passes none is a disturbance

course.py follows a fault to its end, and fault_stages.py types it. defects.py finds what breakers and circuits did
wrong. unaccounted.py tells of any cycle that is neither steady nor in an event, and joining.py joins the bays' views.
"""
