"""`desat differential` and `desat overcurrent`."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from desat.app.cli.arguments import curve_flag
from desat.app.cli.console import request_of, show
from desat.core.analysis import Analysis, analyse
from desat.core.batch.request import channel_index
from desat.core.errors import Outline, guarded
from desat.core.protection import differential as differential_element
from desat.core.protection import overcurrent as overcurrent_element
from desat.core.protection.outcome import Outcome, analyse_remote
from desat.core.protection.settings import CURVES, DifferentialSettings, OvercurrentSettings


def differential(options: argparse.Namespace) -> int:
    def work() -> Outline:
        near = _analysed(options)
        far = analyse_remote(options.remote_record, near) if options.remote_record else near
        settings = DifferentialSettings(
            local=channel_index(near.record, options.local),
            remote=channel_index(far.record, options.remote),
            pickup=options.pickup,
            slope=options.slope,
            invert_remote=options.invert_remote,
            remote_factor=options.ratio,
            shift_ms=options.shift_ms,
        )
        replay = differential_element.replay_differential(near, settings, far)
        return {
            "pickup": replay.pickup,
            "slope": settings.slope,
            "ratio": replay.remote_factor,
            **{
                case: {**_trip(outcome), "peak_operating": float(np.nanmax(outcome.operating))}
                for case, outcome in (("recorded", replay.recorded), ("corrected", replay.corrected))
            },
            **_words(near, replay.description, replay.verdict, (*replay.cautions, differential_element.CAVEAT)),
        }

    return int(show(guarded(options.record, work), options.json, _lines))


def overcurrent(options: argparse.Namespace) -> int:
    def work() -> Outline:
        analysis = _analysed(options)
        curve = next(curve for curve in CURVES if curve_flag(curve) == options.curve)
        settings = OvercurrentSettings(
            channel_index(analysis.record, options.channel), options.pickup, curve, options.dial
        )
        replay = overcurrent_element.replay_overcurrent(analysis, settings)
        return {
            "recorded": _trip(replay.recorded),
            "corrected": _trip(replay.corrected),
            "delay_s": replay.delay_s,
            **_words(analysis, replay.description, replay.verdict, (*replay.cautions, overcurrent_element.CAVEAT)),
        }

    return int(show(guarded(options.record, work), options.json, _lines))


def _analysed(options: argparse.Namespace) -> Analysis:
    record, review = request_of(options).open(Path(options.record))
    return analyse(record, review.edits, method=options.method)


def _trip(outcome: Outcome) -> Outline:
    return {"trips": outcome.trip_s is not None, "trip_s": outcome.trip_s}


def _words(analysis: Analysis, description: str, verdict: str, notes: tuple[str, ...]) -> Outline:
    return {"trigger_s": analysis.record.trigger_s, "description": description, "verdict": verdict, "notes": notes}


def _lines(outline: Outline) -> Iterator[str]:
    yield outline["description"]
    yield f"{outline['verdict']} Times are from the trigger."
    yield from (f"note: {note}" for note in outline["notes"])
