"""Several records of one incident.

survey       reads each record once, to a small `summary`, which the `cache` keeps
matching     the odds that two records saw one event, and how they line up
grouping     incidents from those odds, under the analyst's `decisions`
alignment    a whole record on another's time axis, by the same matching
account      an incident in one sentence, one place and one sequence
cross_check  another record's sound CT beside a corrected current
"""
