"""The commands that replay a relay element."""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

from desat.app.cli.console import show
from desat.app.cli.opening import analysed, far_end, length_km
from desat.core.analysis import Analysis
from desat.core.errors import Outline, guarded
from desat.core.linked import link
from desat.core.protection.differential import replay_differential
from desat.core.review.request import channel_index
from desat.core.scripting import records as scripting
from desat.core.settings import End, two_channels

_SWITCHED_OFF_BY_ZERO = ("second_slope", "unrestrained", "second_harmonic", "fifth_harmonic")


def _given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _run(options: argparse.Namespace, work: Callable[[Analysis], Outline]) -> int:
    return int(show(guarded(options.record, lambda: work(analysed(options, options.record))), options.json, _lines))


def differential(options: argparse.Namespace) -> int:
    return _run(options, lambda near: (_two_channels if options.local else _zone)(options, near))


def _two_channels(options: argparse.Namespace, near: Analysis) -> Outline:
    far = far_end(options, near) or near
    others = [link(near, far, options.shift_ms)] if far is not near or options.shift_ms else []
    remote = End(channel_index(far.record, options.remote), len(others), options.invert_remote, options.ratio)
    settings = two_channels(channel_index(near.record, options.local), remote, **_given(options, "pickup", "slope"))
    return scripting.outline_of_replay(near, replay_differential(near, settings, others))


def _zone(options: argparse.Namespace, near: Analysis) -> Outline:
    settings = _given(options, "pickup", "slope", "knee", "remote_zone", "shift_ms", "vector_group", "kv")
    settings |= {name: value or None for name, value in _given(options, *_SWITCHED_OFF_BY_ZERO).items()}
    settings |= {"restraint": options.restraint.replace("-", " ")} if options.restraint else {}
    return scripting.differential(near, options.zone, remote=far_end(options, near), **settings)


def earth_fault(options: argparse.Namespace) -> int:
    settings = _given(options, "invert_neutral", "neutral_factor", "pickup", "slope")
    return _run(options, lambda near: scripting.earth_fault(near, options.set, options.neutral, **settings))


def distance(options: argparse.Namespace) -> int:
    settings = _given(options, "z1", "z0", "shape", "resistance_ohm")
    zones = [(own.real, own.imag) for own in options.reach]
    return _run(
        options,
        lambda near: scripting.distance(near, options.set, length_km=length_km(options), zones=zones, **settings),
    )


def overcurrent(options: argparse.Namespace) -> int:
    settings = _given(options, "pickup", "curve", "dial", "measured", "direction", "angle_deg")
    return _run(options, lambda near: scripting.overcurrent(near, options.channel, **settings))


def _lines(outline: Outline) -> Iterator[str]:
    yield outline["description"]
    yield f"{outline['verdict']} Times are from the trigger."
    if outline["relay_trip_s"] is not None:
        yield f"The relay's own trip signal rose at {1000 * (outline['relay_trip_s'] - outline['trigger_s']):.1f} ms."
    yield from (f"note: {note}" for note in outline["notes"])
