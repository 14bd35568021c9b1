"""An SEL relay's replay as plain data."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from desat.core.analysis import Analysis
from desat.core.errors import Reply
from desat.core.protection.sel_replay import MODEL_CAVEAT, ElementTimes, RelayChoices, RelayReplay, SettingsFile
from desat.core.protection.sel_words import replay_sentences, trip_sentence
from desat.core.records.formats.sel_files import settings_text
from desat.core.records.formats.sel_settings import settings_in
from desat.core.records.record import Record


def settings_files(record: Record, paths: Iterable[str | PathLike[str]]) -> tuple[SettingsFile, ...]:
    names = [record.device, record.station, settings_in(str(record.header)).text("RID")]
    return tuple(SettingsFile(Path(path).name, settings_text(Path(path), names)) for path in paths)


def relay(
    analysis: Analysis,
    *,
    settings: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    changes: Mapping[str, object] | None = None,
) -> Reply:
    """`settings` are files, which override the record's own. `changes` are tried on top of them."""
    files = settings_files(analysis.record, [settings] if isinstance(settings, str | PathLike) else settings)
    return relay_reply(
        RelayReplay(analysis, RelayChoices(files, tuple((k, str(v)) for k, v in (changes or {}).items())))
    )


def relay_reply(replay: RelayReplay) -> Reply:
    def element(times: ElementTimes) -> Reply:
        replayed = {"recorded_s": times.recorded_s, "corrected_s": times.corrected_s} if times.is_replayed else {}
        return {"name": times.name, "relay_s": times.relay_s, "is_recorded": times.is_recorded, **replayed}

    trip, outcomes = replay.trip, {"recorded": replay.as_recorded, "corrected": replay.corrected}
    return {
        "model": replay.settings.model and f"SEL-{replay.settings.model}",
        "trigger_s": replay.analysis.record.trigger_s,
        "summary": trip_sentence(replay),
        "trip": trip and {"time_s": trip.time_s, "sentence": trip_sentence(replay), "causes": trip.path.bits[1:]},
        "elements": list(map(element, replay.elements)),
        **{case: {"trips": outcome.trips, "trip_s": outcome.trip_s} for case, outcome in outcomes.items()},
        "verdict": " ".join(replay_sentences(replay)),
        "disagreements": list(replay.disagreements.values()),
        "from_the_record": replay.from_the_record,
        "settings": {setting.name: setting.value for setting in replay.scheme.settings.entries.values()},
        "notes": [*replay.cautions, MODEL_CAVEAT],
    }
