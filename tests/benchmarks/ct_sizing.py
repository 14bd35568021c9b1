"""What-if against true reruns of the simulator, and a weak CT in a simulated year."""

from dataclasses import replace

import numpy as np

from desat.core.analysis import analyse
from desat.core.ct_sizing.settings import WhatIf
from desat.core.ct_sizing.what_if import FittedCts
from desat.core.incident.fleet import fleet_of
from desat.core.incident.summary import summary_of
from desat.core.investigation import Investigation
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.protection.makers.generic.zone import DifferentialSettings, End
from desat.core.review.model import Review
from desat.models.simulation import stations
from desat.models.simulation.cases import burden_for
from desat.models.simulation.primary import log_uniform
from desat.models.simulation.wiring import any_wiring
from tests.benchmarks import trials
from tests.benchmarks.findings import any_fault, record_of
from tests.stations import stamped

WHAT_IF_CASES, YEARS, SETS, FAULTS_A_YEAR = 200, 10, 17, 6


def what_if_trial(key):
    """For each element: whether it trips by the what-if, and in the rerun. None if no curve is known."""
    rng = trials.generator("what-if", *key)
    near, recorder = stations.scaled(any_fault(rng).local, log_uniform(rng, 25, 150)), stations.set_recorder(rng)
    peak_a, margin = np.ptp(near.currents, axis=1).max() / 2, log_uniform(rng, 0.6, 6)
    wiring = any_wiring(rng, "star", burden_for(log_uniform(rng, 0.6, 4), peak_a, 50))
    far = stations.recorded(rng, near.mixed(-np.eye(3)), wiring.unsaturable(), recorder, 50)
    review = Review(
        differential=DifferentialSettings((End(0), End(3))),
        overcurrent=OvercurrentSettings(0, 0.12 * peak_a, measured="residual"),
    )

    def behind(own):
        return Investigation(
            analyse(record_of([stations.recorded(rng, near, own, recorder, 50), far], "measured")), review
        )

    first, rerun = behind(wiring), behind(replace(wiring, impedance_ohm=wiring.impedance_ohm / margin))
    if not (cts := FittedCts(first.analysis)).sets or cts.unknown:
        return None
    simulated = first.what_if(cts.simulate(WhatIf(margin)))
    return [[own.replay(name).recorded.trips for own in (simulated, rerun)] for name in ("differential", "overcurrent")]


def year_trial(key):
    """The rank of the one CT whose secondary has a loose joint, and how many sound ones are flagged."""
    rng, summaries = trials.generator("year", *key), []
    weak_set, weak_phase = rng.integers(SETS), rng.integers(3)
    for number in range(SETS):
        peak_a, recorder = log_uniform(rng, 40, 150), stations.set_recorder(rng)
        wiring = any_wiring(rng, "star", burden_for(log_uniform(rng, 3, 15), peak_a, 50))
        for day in np.sort(rng.choice(365, FAULTS_A_YEAR, replace=False)):
            primary = stations.scaled(any_fault(rng).local, peak_a * rng.uniform(0.3, 1))
            ohms = 10 * wiring.impedance_ohm.real * (np.arange(3) == weak_phase) * (number == weak_set)
            joints = np.outer(ohms, np.ones(primary.currents.shape[1]))
            own = replace(wiring, remanences=rng.uniform(-0.5, 0.5, 3), joints_ohm=joints)
            record = record_of([stations.recorded(rng, primary, own, recorder, 50)], "measured")
            summaries.append(summary_of(analyse(stamped(record, f"Bay {number}", day=int(day)))))
    rows = fleet_of(summaries)
    rank = [(own.station, own.channel[1]) for own in rows].index((f"Bay {weak_set}", "ABC"[weak_phase]))
    return rank + 1, sum(own.weak for own in rows) - rows[rank].weak


def measure(options):
    results = [own for own in trials.on_all_cores(what_if_trial, ["what-if"], WHAT_IF_CASES)["what-if"] if own]
    pairs = [pair for own in results for pair in own]
    agree, trips = sum(a == b for a, b in pairs), sum(bool(b) for _, b in pairs)
    ranks, flagged = zip(*trials.on_all_cores(year_trial, ["year"], YEARS, 1)["year"], strict=True)
    return {
        "ct sizing": f"Of {WHAT_IF_CASES} faults, {len(results)} show the CT's curve. "
        f"The what-if agrees with the rerun on {100 * agree / len(pairs):.1f} % of {len(pairs)} verdicts, "
        f"of which {trips} are trips. "
        f"The weak CT among {3 * SETS} comes first in {ranks.count(1)} of {YEARS} years, and at worst in place "
        f"{max(ranks)}; healthy CTs are flagged {sum(flagged)} times."
    }
