"""False alarms on currents whose CTs do not saturate."""

from desat.models.simulation.cases import HEALTHY_KINDS
from desat.models.simulation.stations import HEALTHY_SET_KINDS
from tests.benchmarks import trials

SINGLE_CASES, SET_CASES = 1000, 500


def measure(options):
    results = trials.on_all_cores(trials.healthy_trial, HEALTHY_KINDS, SINGLE_CASES)
    results |= trials.on_all_cores(trials.healthy_trial, [f"set {kind}" for kind in HEALTHY_SET_KINDS], SET_CASES)
    kinds = {kind: [current for case in cases for current in case] for kind, cases in results.items()}
    every = [current for currents in kinds.values() for current in currents]
    altered = [
        f"{kind}, by {change:.0f} % RMS"
        for kind, own in kinds.items()
        for change, status in own
        if status == "corrected"
    ]
    reviewed = sum(status == "review" for _, status in every)
    which = f" ({'; '.join(altered)})" * bool(altered)
    counts = f"Of {len(every):,} healthy currents of {len(kinds)} kinds, {len(altered)} altered{which}"
    return {"healthy": f"{counts} and {reviewed} sent to review."}
