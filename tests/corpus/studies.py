"""Seeded simulated faults, each with its location, a relay's replay, its incident or the size of its CT."""

import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from desat.core import DesatError, analyse, differential, faults, fleet, incidents, relay, what_if, write
from desat.core.ct_sizing.duty import duty_terms
from desat.core.ct_sizing.settings import CtData
from desat.core.export.shaping import resampled
from desat.core.investigation import Investigation
from desat.core.protection.makers.generic.makes import MAKES
from desat.core.records.record import StatusChannel, Text
from desat.core.review.model import Review
from desat.core.scripting.replays import replayed
from desat.models.simulation import grid, plant
from tests.corpus.events import between
from tests.stations import LINE as LINE_DATA
from tests.stations import TABLE, channels, cts, from_sample, line_fault, record_with, recorded, renamed, stamped

LINE = {"z1": 3 + 40j, "z0": 25 + 120j, "length_km": 100}
LINE_SETTINGS = "CTR=200;CTRW=200;PTR=2000;PTRY=2000;Z1MAG=4.01;Z1ANG=85.7;Z0MAG=12.26;Z0ANG=78.2;LL=100"
SETTINGS = {
    "421": (
        "E21P=3;E21MG=3;Z1P=3.2|1.5;Z2P=4.8;Z3P=2;DIR3=R;Z1MG=3.2|2;Z2MG=4.8;Z3MG=2;Z2PD=2|20;Z2GD=3|20;E50G=2;"
        "50G1P=60|12;50G2P=1;67G2TC=1;E32=AUTO;ECOMM=POTT|DCB|N;ORDER=QV|V|QI;E21XG=N|1;XG1=3;RG1=2|0.3;XGPOL=I2|IG;"
        "ELOAD=N|Y;ZLF=9;ESERCMP=N|N|Y;XC=1;TR=M1P OR Z1G OR M2PT OR Z2GT OR 67G1;TRCOMM=M2P OR 67G2;PT1=IN105;"
        "ESOTF=N|N|Y;TRSOTF=M2P"
    ),
    "311C": (
        "E21P=2;E21MG=2|N;Z1P=3.2|1;Z2P=4.8;Z1MG=3.2;Z2MG=4.8;50PP1=0.5|60;50L1=0.5;50GZ1=0.5|40;Z2D=2|9;K0M1=0.7;"
        "K0A1=-10;E32=AUTO;E50P=1;50P1P=20|45;TR=M1P + Z1G + Z2T + 67P1|M1P + Z2T * !LOP|M1P + 27A1"
    ),
    "351S": (
        "E50P=1;50P1P=12|25|40;67P1D=0|1;E50Q=1;50Q1P=9|OFF;E51P=1;51PP=4;51PC=C1|U3|C3;51PTD=0.02|0.5;51PRS=N|Y;"
        "E32=N|Y;DIR1=F|R;E50G=1;50G1P=5|30;TR=67P1T + 51PT + 67G1|50P1 + 67Q1|SV1T;ESV=1;SV1=50P1 + 51P;SV1PU=1|4"
    ),
    "751": (
        "50P1P=15|42;50P1D=0|0.03;50G1P=8|OFF;50G1D=0.02;51P1P=3;51P1C=C2;51P1TD=0.05;EDIR=N|Y;"
        "TR=ORED50T OR ORED51T|50P1T OR IN101"
    ),
}
"""Each relay's settings. A case takes one of the alternatives between bars."""
TRANSFORMER = "CTR1=200;CTR2=200;TAP1=5;TAP2=5|5|7;O87P=0.3;SLP1=25;SLP2=50;IRS1=3;U87P=10|4;PCT2=15|40;PCT5=35"
TRANSFORMERS = {
    "387": (
        "E87W1=Y|Y1;E87W2=Y;ICOM=Y;W1CTC=12;W2CTC=11|11|1;HRSTR=N|Y;IHBL=N|Y;DCRB=N|Y;EOC1=Y;50P11P=30;"
        "TR1=87R+87U|87R+50P11"
    ),
    "587": "TRCON=YDAC|YDAB|YY;CTCON=YY;RZS=Y;MTU1=87R+87U",
    "787": "ICOM=Y;W1CTC=12;W2CTC=11|11|12;HBLK=Y|N;HRSTR=N|Y;TRXFMR=87R OR 87U",
    "487E": "E87=S, T;CTRS=200;CTRT=200;TAPS=5;TAPT=5;ICOM=Y;TSCTC=12;TTCTC=11;E87HB=Y|N;E87HR=Y|N;TRXFMR=87T",
}


def header(rng, model, settings):
    rows = (row.split("=", 1) for row in settings.split(";"))
    sign = "=" if model[0] in "35" else ":="
    lines = (f"{name} {sign} {rng.choice(values.split('|'))}" for name, values in rows)
    return Text("\n".join([f"FID=SEL-{model}-R100", *lines]).encode())


def any_fault(rng):
    """Return a fault on the line, whose two ends open apart, and may spread or be cleared elsewhere."""
    kind, opens = rng.choice(grid.FAULT_TYPES), rng.uniform(6, 10)
    sequels = {
        "both ends": [grid.Step(opens, open=(0, 1, 2)), grid.Step(opens + rng.uniform(0, 2.5), open=(3, 4, 5))],
        "spreads": [grid.Step(5.5, close=grid.arcs_of("ABC")), grid.Step(10, open=tuple(range(6)))],
        "elsewhere": [grid.Step(opens, open=grid.arcs_of(kind))],
        "stays": [grid.Step(opens, open=(0, 1, 2))],
    }
    later = sequels[rng.choice(list(sequels), p=[0.6, 0.1, 0.2, 0.1])]
    position, ohm = rng.uniform(0.03, 0.97), between(rng, 0.1, 40)
    return line_fault(kind, position, later=later, ohm=ohm, cycles=16, angle=rng.uniform(-3, 3))


def seen(rng, end, saturates=0.4):
    """Return one end's record, through CTs that may saturate, and with a trip signal that may come at any time."""
    wiring = cts(between(rng, 2, 14), remanences=rng.uniform(-0.5, 0.5, 3)) if rng.random() < saturates else None
    record = recorded(end, wiring, residual=rng.random() < 0.3)[0]
    trip_s = rng.choice([0.09, 0.1, 0.115, 0.2, 9])
    return replace(record, status=(StatusChannel("TRIP", record.time_s >= trip_s),) * (rng.random() < 0.7))


def reversed_cts(record):
    return replace(record, analog=tuple(replace(c, raw=-c.raw) if c.unit == "A" else c for c in record.analog))


def without_ratios(record, unit, side=""):
    def stripped(channel):
        return replace(channel, multiplier=channel.primary / channel.secondary, primary=1, secondary=1, side=side)

    return replace(record, analog=tuple(stripped(c) if c.unit == unit else c for c in record.analog))


def varied(rng, record):
    """Return a record as it is, or with one of the oddities that real ones have."""
    oddities = (
        lambda: reversed_cts(record),
        lambda: replace(from_sample(record, int(rng.integers(100, 190))), header=record.header),
        lambda: resampled(record, 200, 50, filtered=False)[0],
        lambda: without_ratios(record, rng.choice(["A", "V"]), rng.choice(["", "P"])),
        lambda: replace(record, analog=record.analog[:3]),
        lambda: replace(record, analog=record.analog[::2][:2] + record.analog[3:]),
    )
    return oddities[rng.integers(len(oddities))]() if rng.random() < 0.3 else record


def answered(work, *keys):
    """Return the wanted parts of a reply, or its error."""
    try:
        reply = work()
    except DesatError as error:
        return str(error)
    return {key: reply[key] for key in keys if key in reply}


def location(seed):
    rng = np.random.default_rng([3, seed])
    fault = any_fault(rng)
    ends = [
        stamped(varied(rng, seen(rng, end)), name) for end, name in ((fault.local, "North"), (fault.remote, "South"))
    ]
    if rng.random() < 0.2:
        ends[1] = stamped(reversed_cts(seen(rng, fault.local)), "South")  # as if the fault lay beyond it
    if rng.random() < 0.3:
        summary = f"Event: AG\nLocation: {rng.uniform(0, 100):.1f}\n".encode()
        ends[0] = replace(
            ends[0], header=Text(header(rng, "311C", LINE_SETTINGS + ";ESERCMP=N|Y").data + b"\n" + summary)
        )
    remote = analyse(ends[1]) if rng.random() < 0.7 else None
    reply = faults(analyse(ends[0]), remote=remote, b1_us=rng.choice([None, 50]), **LINE)
    return [
        [one["where"], one["location"], one["distance_km"], [e["km"] for e in one["estimates"]]]
        for one in reply["faults"]
    ]


def transformer_zone(rng):
    """Return both windings' currents of a star-delta transformer, in a fault inside or outside it, or on inrush."""
    fault, kind = any_fault(rng), rng.choice(["external", "internal", "inrush"], p=[0.55, 0.3, 0.15])
    first = fault.local if kind != "inrush" else plant.energisation(rng, 16)
    first = first if kind != "inrush" else first.mixed(np.eye(3) * 5000 / np.abs(first.currents).max())
    second = fault.remote if kind == "internal" else first.mixed(-np.eye(3) * (kind == "external") + 1e-4)
    second = replace(second.mixed(plant.DELTA / np.sqrt(3)), voltages=first.voltages)
    windings = (replace(one, voltages=fault.local.voltages[:, : one.currents.shape[1]]) for one in (first, second))
    near, far = (seen(rng, winding, 0.35) for winding in windings)
    names = [f"I{phase}W{winding}" for winding in "12" for phase in "ABC"]
    return renamed(record_with(near.analog[:3] + far.analog[:3], status=near.status), names)


_VERDICT = ("answer", "recorded", "corrected", "delay_s", "under_reach", "notes", "disagreements")


def own_relay(rng):
    if rng.random() < 0.35:
        model = rng.choice(list(TRANSFORMERS))
        record = replace(transformer_zone(rng), header=header(rng, model, f"{TRANSFORMER};{TRANSFORMERS[model]}"))
        return record, {"SLP1": 60}
    model = rng.choice(list(SETTINGS))
    record = replace(seen(rng, any_fault(rng).local), header=header(rng, model, f"{LINE_SETTINGS};{SETTINGS[model]}"))
    names = rng.choice(
        ["M1P", "Z1G", "M2P", "67G2", "50P1", "51P", "PT", "BT", "IN105", "LOP", "OSB1", "3PO"], 3, False
    )
    bits = tuple(StatusChannel(str(name), record.time_s >= rng.choice([0, 0.09, 0.1, 9])) for name in names)
    return varied(rng, replace(record, status=record.status + bits)), {"Z1MAG": 5}


def replay(seed):
    rng = np.random.default_rng([4, seed])
    if seed % 2:
        record, change = own_relay(rng)
        reply = answered(
            lambda: relay(analyse(record), changes=change if rng.random() < 0.2 else {}),
            *_VERDICT,
            "summary",
            "elements",
        )
        if not isinstance(reply, str):
            times = ([one["name"], one.get("recorded_s"), one.get("corrected_s")] for one in reply["elements"])
            reply["elements"] = [row for row in times if row[1:] != [None, None]]
        return reply
    name = rng.choice(["differential", "transformer", "distance", "overcurrent", "earth_fault"])
    return answered(lambda: generic_element(rng, name), *_VERDICT, "description")


def generic_element(rng, name):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    if name == "differential":
        options = one_of({}, {}, {"zone": [0, 3]}, {"vector_group": "Yd1", "kv": [110, 110]}, {"pickup": 0.05})
        return differential(analyse(varied(rng, transformer_zone(rng))), **options)
    if name == "transformer":
        plate = {"mva": 190, "kv": "110 110", "vector_group": one_of("YNd1", "YNd11", "Yd1", "Dyn11", "YNyn0")}
        return replayed(name, analyse(transformer_zone(rng)), make=one_of(*MAKES), **plate)
    record = seen(rng, any_fault(rng).local, 0.6)
    if name == "earth_fault":
        neutral = channels("I neutral", [one_of(-1, -1, 0.5) * sum(one.raw for one in record.analog[:3])])
        with_neutral = replace(record, analog=record.analog[:6] + neutral)
        return replayed(name, analyse(with_neutral), neutral=6, invert_neutral=one_of(False, False, True))
    analysis = analyse(varied(rng, record))
    if name == "distance":
        reach_in, scale = one_of(("the line", 1), ("secondary ohms", 4))
        zones = [(scale * 0.8, 0), (scale * one_of(1.2, -0.5), one_of(0.03, 0.4))]
        return replayed(name, analysis, LINE_DATA, zones=zones, shape=one_of("mho", "quadrilateral"), reach_in=reach_in)
    return replayed(
        name,
        analysis,
        channel=0,
        pickup=between(rng, 1, 40),
        curve=one_of("instantaneous", "definite-time", "iec-very"),
        dial=one_of(0.02, 0.1),
        measured=one_of("phases", "residual", "negative sequence"),
        direction=one_of("any", "forward", "reverse"),
    )


@contextmanager
def folder_of(records):
    with tempfile.TemporaryDirectory() as scratch:
        for number, record in enumerate(records):
            write(record, Path(scratch, "records", f"{number}.cfg"))
        Path(scratch, "lines.csv").write_text(TABLE)
        yield Path(scratch, "records"), Path(scratch, "lines.csv")


def split(record, first):
    """Return a record as two that follow each other."""
    analog = tuple(replace(one, raw=one.raw[:first]) for one in record.analog)
    halves = (record_with(analog), from_sample(record, first + 10))
    starts = (record.start, record.start.later((first + 10) / 2000))
    named = {"station": record.station, "device": record.device}
    return [replace(half, start=start, trigger=start, **named) for half, start in zip(halves, starts, strict=True)]


def incident(seed):
    rng = np.random.default_rng([5, seed])
    fault, clock_h = any_fault(rng), rng.choice([0, 0.004, 0.05, 1.3, 3600, 3601, 400]) / 3600
    north = own_relay(rng)[0] if seed % 3 == 0 else seen(rng, fault.local)
    records = [stamped(north, "North"), stamped(varied(rng, seen(rng, fault.remote, 0.2)), "South", 10 + clock_h)]
    others = {
        "copy": lambda: records[:1],
        "recorder": lambda: [replace(stamped(seen(rng, fault.local, 0), "North"), device="DFR")],
        "neighbour": lambda: [stamped(reversed_cts(seen(rng, fault.local, 0)), "East")],
        "later": lambda: [stamped(seen(rng, any_fault(rng).local, 0.8), "North", 10 + between(rng, 1e-4, 0.1))],
        "filtered": lambda: [resampled(records[0], 200, 50, filtered=False)[0]],
        "two records": lambda: split(records.pop(0), 220),
        "alone": lambda: records.pop() and [],
    }
    records = [*others[rng.choice(list(others))](), *records]
    with folder_of(records) as (folder, lines):
        replies, ranked_cts = incidents(folder, lines=lines if rng.random() < 0.7 else None), fleet(folder)

    def told(reply):
        members = [[one[key] for key in ("offset_s", "alignment", "relay_s", "breaker_s")] for one in reply["records"]]
        words = [reply[key] for key in ("summary", "attention", "location", "cleared_s")]
        return [*words, reply["operation"]["sentence"], *reply["glance"].values(), members, len(reply["sequence"])]

    figures = ("channel", "events", "saturations", "largest_current", "margin", "margin_at_least", "remark")
    return [*map(told, replies), [[row[key] for key in figures] for row in ranked_cts[:2]]]


def sizing(seed):
    rng = np.random.default_rng([6, seed])
    record = own_relay(rng)[0] if seed % 3 == 0 else varied(rng, seen(rng, any_fault(rng).local, 0.9))
    plates = ("", "", "C200", "5P20 15 VA", "PX Vk=300 V Rct=0.5", "TPY Kssc=20 Ktd=10 10 VA", "10PR10 30VA")
    present = {"accuracy_class": str(rng.choice(plates)), "burden_ohm": rng.choice([None, 2.0, 6.0, 6.0])}
    changes = (
        {"margin": between(rng, 0.5, 8)},
        {"margin": 2, "worst_inception": True},
        {"burden_ohm": 1.0, "ratio_times": 2.0},
        {"remanence": 0.6},
        {"new_class": "C400", "burden_ohm": 2.0, "worst_inception": rng.random() < 0.5},
        {"new_knee_v": 150.0, "new_winding_ohm": 0.5, "remanence": 0.3},
    )
    analysis, change = analyse(record), changes[rng.integers(len(changes))]
    keys = ("change", "margin_needed", "knee_needed_v", "worst_error", "advice", "notes")
    reply = answered(lambda: what_if(analysis, ct=present, **change), *keys)
    investigation = Investigation(analysis, Review(cts=((0, CtData(**present)),)))
    duties = (investigation.duty(index) for index in analysis.with_status("corrected")[:2])
    return [
        reply,
        *(duty if isinstance(duty, str) else duty_terms(duty, analysis.circuits.scale(0)) for duty in duties),
    ]
