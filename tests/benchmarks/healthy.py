"""False alarms on currents whose CTs do not saturate."""

from desat.models.simulation.cases import HEALTHY_KINDS
from desat.models.simulation.stations import HEALTHY_SET_KINDS
from tests.benchmarks import trials
from tests.benchmarks.markdown import table

SINGLE_CASES, SET_CASES = 2100, 1200


def measure(options):
    results = trials.on_all_cores(trials.healthy_trial, HEALTHY_KINDS, SINGLE_CASES)
    results |= trials.on_all_cores(trials.healthy_trial, [f"set {kind}" for kind in HEALTHY_SET_KINDS], SET_CASES)
    kinds = {kind: [current for case in cases for current in case] for kind, cases in results.items()}
    kinds["**all**"] = [current for currents in kinds.values() for current in currents]
    rows = []
    for kind, currents in kinds.items():
        changes, statuses = zip(*currents, strict=True)
        largest = f"{max(changes):.1f} %" if any(changes) else ""
        rows.append((kind, len(currents), statuses.count("corrected"), largest, statuses.count("review")))
    return {"healthy": table(("Kind", "Currents", "Altered", "Largest RMS change", "Sent to review"), rows)}
