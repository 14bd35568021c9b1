"""A relay's replay with its own settings, as plain data."""

from collections.abc import Iterable, Mapping
from os import PathLike

from desat.core.analysis import Analysis
from desat.core.errors import Reply
from desat.core.investigation import OWN_RELAY, Investigation
from desat.core.protection import words
from desat.core.protection.makers import settings_files
from desat.core.protection.relay import RelayChoices
from desat.core.protection.replay import ElementTimes, Replay
from desat.core.review.model import Review
from desat.core.scripting.replays import verdict_reply

Places = str | PathLike[str] | Iterable[str | PathLike[str]]


def relay_choices(
    analysis: Analysis, settings: Places, changes: Mapping[str, object] | None = None, group: int | None = None
) -> RelayChoices:
    """Read the files and folders of `settings`, and return them with the changes and the group."""
    files = settings_files(analysis.record, [settings] if isinstance(settings, str | PathLike) else settings)
    return RelayChoices(files, tuple((name, str(value)) for name, value in (changes or {}).items()), group)


def relay(
    analysis: Analysis, *, settings: Places = (), changes: Mapping[str, object] | None = None, group: int | None = None
) -> Reply:
    """Replay the relay with its own settings and logic, and return the `relay` command's JSON as a dictionary.

    `settings` are files or folders of settings, which override the record's own settings. `changes` maps names to
    values to try on top of them. `group` is the settings group, where the record does not show which was active.
    """
    review = Review(relay=relay_choices(analysis, settings, changes, group))
    return relay_reply(Investigation(analysis, review).replay(OWN_RELAY))


def relay_reply(replay: Replay) -> Reply:
    """Return a relay's replay as plain data."""

    def element(times: ElementTimes) -> Reply:
        replayed = {"recorded_s": times.recorded_s, "corrected_s": times.corrected_s} if times.is_replayed else {}
        return {"name": times.name, "relay_s": times.relay_s, "is_recorded": times.is_recorded, **replayed}

    trip, sentence = replay.trip, words.trip_sentence(replay)
    return {
        "model": replay.relay.model,
        "summary": sentence,
        "trip": trip and {"time_s": trip.time_s, "sentence": sentence, "causes": trip.path.bits[1:]},
        "elements": list(map(element, replay.elements)),
        **verdict_reply(replay),
        "disagreements": words.disagreement_words(replay),
        "from_the_record": replay.from_the_record,
        "settings": {setting.name: setting.value for setting in replay.relay.settings},
    }
