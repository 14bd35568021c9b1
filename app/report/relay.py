"""What the report says of an SEL relay's own logic."""

from collections.abc import Iterator

from desat.app.colours import Colours
from desat.app.relay_charts import ELEMENT_HEADINGS, BitSource, element_rows, path_lanes, zone_plane
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Table, paragraphs
from desat.core.errors import DesatError
from desat.core.investigation import Investigation
from desat.core.protection.sel_replay import MODEL_CAVEAT, RelayReplay
from desat.core.protection.sel_words import replay_sentences, saturation_effect, trip_sentence

_MOST_ELEMENTS = 24


def _replay(investigation: Investigation) -> RelayReplay | str:
    try:
        return investigation.relay if investigation.has_relay else ""
    except DesatError as error:
        return str(error)


def relay_finding(investigation: Investigation) -> Iterator[Block]:
    if not isinstance(replay := _replay(investigation), str):
        yield Paragraph(" ".join([trip_sentence(replay), *replay_sentences(replay)]), "The relay, by its own settings.")
    elif replay:
        yield Paragraph(replay, "The relay was not replayed.")


def relay_action(investigation: Investigation) -> list[str]:
    if isinstance(replay := _replay(investigation), str) or not (effect := saturation_effect(replay)):
        return []
    return [f"CT saturation {effect}. Until the CTs are mended, do not rely on this relay for such a fault."]


def relay_section(investigation: Investigation) -> Iterator[Block]:
    if isinstance(replay := _replay(investigation), str):
        return
    yield Heading("The relay's own logic")
    sources: list[BitSource] = ["relay" if replay.recorded.is_the_relays else "recorded"]
    sources += ["corrected"] if replay.changes or replay.run("corrected") is not replay.run("recorded") else []
    charts = (path_lanes(replay, source, Colours()) for source in sources)
    caption = "The bits on the path to the trip. Half height means not known."
    yield Figure([(chart, 50 + 14 * len(chart.y_ticks)) for chart in charts], caption)
    if rows := [row for row in element_rows(replay) if any(cell[-1].isdigit() for cell in row[1:])]:
        caption = f"The elements that came on, in ms from the {replay.analysis.record.origin}. ▲ marks a disagreement."
        yield Table(ELEMENT_HEADINGS, rows[:_MOST_ELEMENTS], (25, 25, 25, 25), caption)
    if plane := zone_plane(replay, Colours()):
        yield Figure([(plane, 280)], "The faulted loop, and the zones as set.")
    yield from paragraphs([*replay.disagreements.values(), *replay.cautions, MODEL_CAVEAT])
