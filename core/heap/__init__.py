"""From a heap of records to incidents, and to the state of their CTs.

survey      reads each record once, to a small `digest`, which the `cache` keeps
matching    the odds that two records saw one event, and how they line up
grouping    incidents from those odds, under the analyst's `decisions`
account     an incident in one sentence and one sequence
fleet       one row for each CT
"""
