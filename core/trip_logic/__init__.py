"""An SEL relay's logic, modelled from SEL's published descriptions. `protection/sel_*` measure its elements.

equations   parses a control equation into a tree
logic       runs equations, timers and latches on bits that are on, off or unknown
enabled     the elements that the settings switch on
scheme      the relay's rules: its own equations, and those that are built into it
evidence    the bits that the record holds, and those that follow from them
causes      why it tripped, or what was lacking
"""
