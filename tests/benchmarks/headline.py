"""The README's figures, which are taken from the validation page."""

import re
from pathlib import Path

from tests.benchmarks.markdown import table

DOCS = Path(__file__).resolve().parents[2] / "docs"
README = DOCS.parent / "README.md"


def headline_figures():
    page = (DOCS / "validation.md").read_text("utf-8")

    def errors(kind):
        return [f"{figure} %" for figure in re.search(rf"\| {kind} \| [\d/]+ \| (\d+), ([\d.]+),", page).groups()]

    healthy = total(re.findall(r"Of ([\d,]+) healthy currents, none altered", page))
    real = re.search(r"falls from (\d+ %) to ([\d.]+ %)", page).groups()
    external = re.findall(r"\| external, \w+ \| (\d+) \| \d+ \| (\d+) \| (\d+) \| (\d+) \|", page)
    cases, recorded, corrected, unjudged = map(total, zip(*external, strict=True))
    located = re.search(r"For the (\d+) of known place the median error is ([\d.]+ %)", page)
    ends = re.search(r"each corrected alone \| (\d+) \| (\d+ %) \| ([\d.]+ %)", page)
    rows = [
        (f"Real CTs: mismatch of a motor's two ends, each corrected alone, in {ends[1]} starts", ends[2], ends[3]),
        (f"Healthy currents altered, of {healthy:,} from public records", "", 0),
        ("RMS error, real fault currents through simulated CTs", *real),
        ("The same, simulated lines", *errors("line")),
        ("The same, simulated small CTs on a strong bus; mostly marked approximate", *errors("switchgear")),
        ("The same, simulated under the paper's conditions", *errors("Jiles-Atherton")),
        (
            f"False differential trips, {cases} simulated external faults",
            recorded,
            f"{corrected}; {unjudged} not judged",
        ),
        (f"Median error of location, {located[1]} real line faults", "", f"{located[2]} of the line"),
    ]
    return table(("Measure", "As recorded", "With desat"), rows)


def total(counts):
    return sum(int(count.replace(",", "")) for count in counts)
