"""What must not change a finding. Each seed draws another simulated fault."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import corrected_record, read, relay
from desat.core.analysis import analyse, unanalysed
from desat.core.export.corrected import exported
from desat.core.export.shaping import resampled
from desat.core.incident.operation import operation_seen
from desat.core.records.formats.writer import write
from desat.core.records.record import Text
from desat.core.review.model import ExportOptions
from desat.core.scripting.ct_sizing import what_if
from desat.core.scripting.folders import incidents
from desat.core.scripting.records import faults
from desat.models.simulation.grid import FAULT_TYPES
from tests.stations import (
    TABLE,
    balanced,
    channels,
    cts,
    from_sample,
    line_fault,
    record_with,
    recorded,
    renamed,
    stamped,
)

LINE = {"z1": 3 + 40j, "z0": 25 + 120j, "length_km": 100}
SEEDS = pytest.mark.parametrize("seed", range(4))


def drawn(seed):
    rng = np.random.default_rng(seed)
    fault = line_fault(rng.choice(FAULT_TYPES), rng.uniform(0.1, 0.7), angle=rng.uniform(-3, 3))
    return rng, fault, recorded(fault.local, cts(rng.uniform(3, 8)))[0]


def told(record, lost_s=0.0):
    reply = faults(analyse(record), **LINE)
    (fault,) = reply["faults"]
    assert not reply["other_events"] + reply["defects"]
    return {
        "type": fault["type"],
        "where": fault["where"],
        "times": pytest.approx([fault["start_s"] + lost_s, fault["end_s"] + lost_s], abs=0.0015),
        "current": pytest.approx(fault["current"]["corrected"], rel=0.02),
        "km": fault["distance_km"]["corrected"],
    }


def assert_alike(one, other, keys=("type", "where", "times", "current")):
    assert {key: one[key] for key in keys} == {key: getattr(other[key], "expected", other[key]) for key in keys}
    assert "where" not in keys or one["km"] == pytest.approx(other["km"], abs=0.7)


def reversed_cts(record):
    return replace(record, analog=tuple(replace(c, raw=-c.raw) if c.unit == "A" else c for c in record.analog))


@SEEDS
def test_units(seed):
    record = drawn(seed)[2]
    primary = (
        replace(c, multiplier=c.primary / c.secondary / 1000, unit="k" + c.unit, side="P") for c in record.analog
    )
    assert_alike(told(replace(record, analog=tuple(primary))), told(record))


@SEEDS
def test_the_order_of_the_channels(seed):
    rng, _, record = drawn(seed)
    assert_alike(told(replace(record, analog=tuple(record.analog[k] for k in rng.permutation(6)))), told(record))


@SEEDS
def test_a_few_trimmed_samples(seed):
    rng, _, record = drawn(seed)
    count = int(rng.integers(1, 12))
    assert_alike(told(from_sample(record, count), count / 2000), told(record))
    needed = [what_if(analyse(each))["margin_needed"] for each in (record, from_sample(record, count))]
    assert needed[0] == pytest.approx(needed[1], rel=0.1)


@SEEDS
def test_reversing_every_ct_changes_only_the_direction(seed):
    record = drawn(seed)[2]
    before, after = told(record), told(reversed_cts(record))
    assert_alike(after, before, ("type", "times", "current"))
    assert (before["where"], after["where"]) == ("on", "behind")


@SEEDS
@pytest.mark.parametrize("change", ["a copy", "a further device", "reversed CTs"])
def test_an_incident_keeps_its_place(seed, change, tmp_path):
    _, fault, record = drawn(seed)
    (tmp_path / "lines.csv").write_text(TABLE)
    ends = {"north": stamped(record, "North"), "south": stamped(recorded(fault.remote)[0], "South")}
    others = {
        "a copy": ends | {"again": ends["north"]},
        "a further device": ends
        | {"dfr": replace(stamped(recorded(fault.local, per_cycle=64)[0], "North"), device="DFR")},
        "reversed CTs": {name: reversed_cts(end) for name, end in ends.items()},
    }
    found = []
    for folder, records in (("before", ends), ("after", others[change])):
        for name, each in records.items():
            write(each, tmp_path / folder / f"{name}.cfg")
        (incident,) = incidents(tmp_path / folder, lines=tmp_path / "lines.csv")
        km = incident["distance_km"]["corrected"]
        found.append((incident["type"], incident["where"], km if "from North" in incident["location"] else 100 - km))
    assert found[1] == (*found[0][:2], pytest.approx(found[0][2], abs=1))
    assert found[0][1:] == ("on", pytest.approx(100 * fault.line.position, abs=1.5))


RELAY = b"FID=SEL-351S\nE50P = 1  50P1P = 12  E50G = 1  50G1P = 6  67G1D = 20\nTR = 50P1 + 67G1T\n"


def verdicts(record, pickup=12.0):
    """What an analyst would sign, without the names of the phases."""
    analysis = analyse(replace(record, header=Text(RELAY), status=()))
    (fault,) = faults(analysis, **LINE)["faults"]
    reply = relay(analysis, changes={"50P1P": pickup})
    return (
        len(fault["type"]),
        fault["where"],
        analysis.status,
        reply["corrected"]["trips"],
        operation_seen(analysis).opened,
    )


def with_rows(record, change):
    analog = tuple(replace(channel, raw=change(at, channel.raw)) for at, channel in enumerate(record.analog))
    return record_with(analog, record.rates[0][0])


@SEEDS
@pytest.mark.parametrize("change", ["scale the currents", "turn the phases", "change the rate", "add quiet cycles"])
def test_no_verdict_changes(seed, change):
    rng, _, record = drawn(seed)
    times, cycles = rng.uniform(0.2, 5), int(rng.integers(3, 20))
    if change == "scale the currents":
        ratios = renamed(record, ["IA", "IB", "IC"], primary=1000 / times)
        changed = verdicts(with_rows(ratios, lambda at, raw: raw * (times if at < 3 else 1)), 12 * times)
    elif change == "turn the phases":
        changed = verdicts(with_rows(record, lambda at, raw: record.analog[at // 3 * 3 + (at + 1) % 3].raw))
    elif change == "change the rate":
        changed = verdicts(resampled(record, rng.choice([1200, 3200, 4800]), 50, filtered=False)[0])
    else:
        changed = verdicts(with_rows(record, lambda at, raw: np.concatenate([np.tile(raw[40:80], cycles), raw[40:]])))
    assert changed == verdicts(record)


@SEEDS
def test_an_export_that_is_read_again_tells_the_same_story(seed, tmp_path):
    record = drawn(seed)[2]
    write(corrected_record(analyse(record), originals=True, markers=True), tmp_path / "again.cfg")
    assert_alike(told(read(tmp_path / "again.cfg")), told(record))


def station_record(seed):
    """Return a line fault among the other sets of a relay, with names that pair no currents with voltages.

    Beside the line's IW and VY stand an idle input IX, the synchronising voltages VZ, the steady voltages VS of another
    bus, and a reactor's neutral current that the file gives in primary amperes with no ratio.
    """
    rng, _, record = drawn(seed)
    count = len(record.time_s)
    line = renamed(record, ["IAW", "IBW", "ICW", "VAY", "VBY", "VCY"]).analog
    synchronising = balanced(63.5, count=count) * np.array([[1], [1], [0.05]])
    others = (
        *channels("I{}X", balanced(0.02, count=count)),
        *channels("V{}Z", synchronising, "V", (220_000, 110)),
        *channels("V{}S", balanced(63.5, count=count), "V", (220_000, 110)),
        replace(channels("I reactor", balanced(3000, count=count)[:1], ratio=(1, 1))[0], side="P"),
    )
    return rng, record, record_with(line + others)


@SEEDS
def test_the_order_of_several_sets(seed):
    rng, alone, record = station_record(seed)
    sets = [record.analog[at : at + 3] for at in range(0, 16, 3)]
    for _ in range(3):
        analog = tuple(channel for at in rng.permutation(len(sets)) for channel in sets[at])
        assert_alike(told(replace(record, analog=analog)), told(alone))


@SEEDS
@pytest.mark.parametrize("side", ["P", "S"])
def test_the_side_of_several_sets(seed, side):
    _, alone, record = station_record(seed)
    assert_alike(told(exported(unanalysed(record), ExportOptions(side=side))[0]), told(alone))


@SEEDS
def test_a_few_quiet_cycles_more_or_less_with_several_sets(seed):
    rng, alone, record = station_record(seed)
    added, lost = int(rng.integers(1, 9)), int(rng.integers(40, 70))
    longer = with_rows(record, lambda at, raw: np.concatenate([np.tile(raw[40:80], added), raw[40:]]))
    assert_alike(told(longer, (1 - added) / 50), told(alone))
    assert_alike(told(from_sample(record, lost), lost / 2000), told(alone))
