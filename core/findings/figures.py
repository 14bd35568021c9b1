"""An analysis in an engineer's figures and words."""

from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis
from desat.core.arrays import Floats
from desat.core.circuits.channels import kind_of
from desat.core.files.statement import earlier_corrections
from desat.core.saturation.results import StageFit

_SATURATED_ERROR = 0.05
_FAULT_LEVEL = 0.25


@dataclass(frozen=True)
class Figures:
    """Of the first fault in which the channel saturated; peaks are of the whole record."""

    fault_start_s: float
    fault_end_s: float
    time_to_saturate_s: float
    saturated_share: float
    peak_recorded: float
    peak_corrected: float
    rms_recorded: float
    rms_corrected: float
    worst_error: float
    """The largest change, as a share of the larger of the two peaks."""


def figures(analysis: Analysis, index: int) -> Figures | None:
    """None unless the channel was corrected. Saturated means an error of 5 % of the peak, as in the paper."""
    correction, time_s = analysis.channels[index], analysis.record.time_s
    if correction.status != "corrected":
        return None
    recorded, corrected = np.nan_to_num(analysis.record.analog[index].values), np.nan_to_num(correction.values)
    error = np.abs(corrected - recorded)
    peak = max(np.abs(corrected).max(), np.abs(recorded).max())
    saturated = error >= min(_SATURATED_ERROR * peak, 0.5 * error.max())
    onset_s = float(time_s[saturated.argmax()])
    # A recomputed residual has no stages of its own; it shares those of a phase that saturated at the time.
    fitted = (other for other in (correction, *analysis.channels) if other.detections)
    leader = next((c for c in fitted if any(s.start_s <= onset_s <= s.end_s for s in c.corrected_segments)), correction)
    start_s, end_s = _fault_around(
        onset_s, time_s, np.nan_to_num(leader.values), leader.boundaries_s, analysis.frequency_hz
    )
    fault = slice(int(np.searchsorted(time_s, min(start_s, onset_s))), int(np.searchsorted(time_s, end_s, "right")))
    rms_recorded, rms_corrected = (float(np.sqrt(np.mean(signal[fault] ** 2))) for signal in (recorded, corrected))
    return Figures(
        fault_start_s=start_s,
        fault_end_s=end_s,
        time_to_saturate_s=onset_s - start_s,
        saturated_share=float(saturated[fault].mean()),
        peak_recorded=float(np.abs(recorded).max()),
        peak_corrected=float(np.abs(corrected).max()),
        rms_recorded=rms_recorded,
        rms_corrected=rms_corrected,
        worst_error=float(error.max() / peak),
    )


def _fault_around(
    at_s: float, time_s: Floats, current: Floats, boundaries_s: tuple[float, ...], frequency_hz: float
) -> tuple[float, float]:
    """From the last boundary with only a small current before it to the first with only a small one after it."""

    def peak(start_s: float, cycles: float) -> float:
        return float(
            np.abs(current[slice(*np.searchsorted(time_s, [start_s, start_s + cycles / frequency_hz]))]).max(initial=0)
        )

    level, cycle_s = _FAULT_LEVEL * peak(at_s - 1 / frequency_hz, 2), 1 / frequency_hz
    before = [at for at in boundaries_s if at <= at_s]
    start_s = max((at for at in before if peak(at - 1.1 * cycle_s, 1) < level), default=before[0] if before else 0.0)
    ends = (at for at in boundaries_s if at > at_s and peak(at + 0.2 * cycle_s, 1) < level)
    return start_s, min(ends, default=float(time_s[-1]))


def fault_span(analysis: Analysis) -> tuple[float, float]:
    """The part of the record worth looking at first, with a margin."""
    record, cycle_s = analysis.record, 1 / analysis.frequency_hz
    spans = []
    for index, channel in enumerate(analysis.channels):
        # Not the slight errors and long tails that follow a fault.
        worst = max((segment.error_share for segment in channel.segments), default=0)
        marked = [(s.start_s, s.end_s) for s in channel.segments if s.error_share >= min(_SATURATED_ERROR, worst)]
        found = figures(analysis, index)
        spans += [(found.fault_start_s, found.fault_start_s)] if found else []
        spans += [(a, min(b, found.fault_end_s + cycle_s) if found and a < found.fault_end_s else b) for a, b in marked]
    spans += [span for earlier in earlier_corrections(record.header) for span in earlier.segments_s]
    if not spans and (currents := analysis.with_status("clean")):
        size = np.abs(
            np.nan_to_num(max((record.analog[index] for index in currents), key=lambda channel: channel.peak).values)
        )
        strong = record.time_s[size >= 0.6 * size.max()]
        spans = [(strong[0] - cycle_s / 2, min(strong[-1], strong[0] + 25 * cycle_s))]
    start_s, end_s = min((a for a, _ in spans), default=0.0), max((b for _, b in spans), default=record.duration_s)
    return float(max(start_s - 2 * cycle_s, 0)), float(min(end_s + 2 * cycle_s, record.duration_s))


def summary(analysis: Analysis) -> str:
    """What was found, in a sentence."""
    record = analysis.record

    def named(indexes: list[int]) -> str:
        names = [record.label(index) for index in indexes]
        if len(names) > 5:
            names[4:] = [f"{len(names) - 4} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    corrected, review, clean = (analysis.with_status(status) for status in ("corrected", "review", "clean"))
    parts = []
    if corrected:
        worst, quickest = worst_figures(analysis)
        parts.append(
            f"CT saturation was corrected in {named(corrected)}: it began {1000 * quickest:.1f} ms into the fault "
            f"and the error reached {100 * worst:.0f} % of the peak"
        )
    if doubtful := [
        k for k, channel in enumerate(analysis.channels) if any(s.status == "review" for s in channel.segments)
    ]:
        parts.append(f"{named(doubtful)} need{'s' * (len(doubtful) == 1)} review, with segments left as recorded")
    if rejected := [index for index in review if index not in doubtful]:
        parts.append(f"the correction of {named(rejected)} was rejected")
    if earlier := [e.channel for e in earlier_corrections(record.header) if 0 <= e.channel < len(record.analog)]:
        parts.append(f"desat has already corrected {named(earlier)} in this record")
    if not parts and clean:
        parts.append(f"no CT saturation was found in {len(clean)} current{'s' * (len(clean) > 1)}")
    if not parts:
        unusable = any(kind_of(channel) == "current" for channel in record.analog)
        parts.append("no current could be analysed" if unusable else "this record has no current to analyse")
    sentence = "; ".join(parts) + "."
    return sentence[0].upper() + sentence[1:] if sentence.startswith(("no ", "th")) and not doubtful else sentence


def worst_figures(analysis: Analysis) -> tuple[float, float]:
    """The worst error and the shortest time to saturate, among the channels with a fit of their own."""
    corrected = analysis.with_status("corrected")
    own = [index for index in corrected if analysis.channels[index].detections] or corrected
    known = [found for index in own if (found := figures(analysis, index))]
    return max(found.worst_error for found in known), min(found.time_to_saturate_s for found in known)


def number(value: float, digits: int = 4) -> str:
    """Significant digits, with no exponent for everyday sizes."""
    if not np.isfinite(value):
        return "–"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def fit_terms(fit: StageFit, unit: str, factor: float = 1.0) -> dict[str, str]:
    decay, ratio = "not resolved", "–"
    if fit.time_constant_s and fit.time_constant_margin_s and fit.x_over_r:
        decay = f"{number(1000 * fit.time_constant_s, 3)} ± {number(1000 * fit.time_constant_margin_s, 2)} ms"
        ratio = number(fit.x_over_r, 3)
    return {
        "Amplitude": f"{number(factor * fit.amplitude)} ± {number(factor * fit.amplitude_margin, 2)} {unit}",
        "Angle": f"{fit.angle_deg:.1f} ± {fit.angle_margin_deg:.1f}°",
        "DC offset": f"{number(factor * fit.dc_offset)} {unit}",
        "Time constant": decay,
        "X/R": ratio,
        "Residual": f"{number(factor * fit.residual, 2)} {unit}",
        "Added terms": ", ".join(f"{fit.frequency_hz:.2f} Hz" if r == "frequency" else r for r in fit.refinements)
        or "none",
    }


def figure_terms(found: Figures, unit: str, factor: float = 1.0) -> dict[str, str]:
    return {
        "Peak": f"{number(factor * found.peak_recorded)} → {number(factor * found.peak_corrected)} {unit}",
        "Fault RMS": f"{number(factor * found.rms_recorded)} → {number(factor * found.rms_corrected)} {unit}",
        "Time to saturate": f"{1000 * found.time_to_saturate_s:.1f} ms",
        "Saturated for": f"{100 * found.saturated_share:.0f} % of the fault",
    }


def identity_terms(analysis: Analysis) -> dict[str, str]:
    record = analysis.record
    rates = sorted({round(rate) or rate for rate, _ in record.rates}, reverse=True)
    sampling = f"at {', '.join(f'{rate:g}' for rate in rates[:6])} Hz" if rates else "timed by their stamps"
    return {
        "File": record.name,
        "Station": record.station,
        "Device": record.device,
        "Start": str(record.start),
        "Trigger": str(record.trigger),
        "Format": f"COMTRADE {record.revision}, {record.data_type}, {record.encoding}",
        "Samples": f"{len(record.time_s)} in {record.duration_s:.4g} s, {sampling}",
        "Line": f"{analysis.frequency_hz:g} Hz",
        "Channels": f"{len(record.analog)} analog, {len(record.status)} status",
        "SHA-256": record.source.sha256 if record.source else "not read from a file",
    }


def edit_lines(analysis: Analysis, origin_s: float) -> list[str]:
    edits = analysis.edits
    lines = [f"Line frequency set to {edits.frequency_hz:g} Hz"] if edits.frequency_hz else []
    return lines + [
        f"{analysis.record.label(k)}: {line}" for k, own in edits.channels for line in own.describe(origin_s)
    ]
