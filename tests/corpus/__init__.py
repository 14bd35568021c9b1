"""A regression corpus: seeded simulated records, with what desat last said of each.

The other tests say what is right. This one only notices that an answer has changed, on many more inputs than anyone
would work out by hand. When a change is meant, run `python -m tests.corpus`, and read the diff of `expected/`.
"""

import json
import re
from pathlib import Path

from tests.corpus import events, studies

EXPECTED = Path(__file__).resolve().parent / "expected"
SUBJECTS = {
    "events": events.findings,
    "location": studies.location,
    "replay": studies.replay,
    "incident": studies.incident,
    "sizing": studies.sizing,
}
_NUMBER = re.compile(r"(?<![A-Za-z\d.])(-?\d+(?:\.\d+)?)")
_SHARE, _LEAST = 0.01, 0.0007
"""A figure may differ between machines by this share of itself. A time, in seconds, may differ by one sample."""


def answer(subject, seed):
    """Return what desat says of one case today, as plain data with its figures rounded."""
    text = json.dumps(SUBJECTS[subject](seed), default=float)
    return json.loads(text, parse_float=lambda figure: float(f"{float(figure):.4g}"))


def expected(subject):
    """Return the stored answers by their seeds."""
    return dict(map(json.loads, (EXPECTED / f"{subject}.jsonl").read_text("utf-8").splitlines()))


def store(subject, seeds):
    lines = [json.dumps([seed, answer(subject, seed)], ensure_ascii=False, separators=(",", ":")) for seed in seeds]
    (EXPECTED / f"{subject}.jsonl").write_text("".join(line + "\n" for line in lines), "utf-8", newline="\n")


def differences(found, wanted):
    """Yield each pair of values that differ by more than rounding on another machine could explain."""
    if isinstance(found, dict) and isinstance(wanted, dict) and found.keys() == wanted.keys():
        found, wanted = list(found.values()), [wanted[key] for key in found]
    if isinstance(found, list) and isinstance(wanted, list) and len(found) == len(wanted):
        for pair in zip(found, wanted, strict=True):
            yield from differences(*pair)
    elif isinstance(found, float) and isinstance(wanted, float):
        if abs(found - wanted) > (_LEAST if abs(wanted) < 1 else _SHARE * abs(wanted)):
            yield found, wanted
    elif found != wanted and not (isinstance(found, str) and isinstance(wanted, str) and _reads_alike(found, wanted)):
        yield found, wanted


def _reads_alike(found, wanted):
    """Return whether two sentences have the same words, and figures that agree but for their last digit."""
    ours, theirs = _NUMBER.split(found), _NUMBER.split(wanted)
    if ours[::2] != theirs[::2]:
        return False
    for one, other in zip(ours[1::2], theirs[1::2], strict=True):
        last_digit = 10.0 ** -len(other.partition(".")[2])
        if abs(float(one) - float(other)) > max(1.01 * last_digit, _SHARE * abs(float(other))):
            return False
    return True
