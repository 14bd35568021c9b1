"""Figures as labelled text, for the window, the report and an export's header alike."""

from desat.core.analysis import Analysis
from desat.core.circuits.scales import Scale
from desat.core.correction.assessment import Assessment
from desat.core.correction.results import StageFit
from desat.core.findings.figures import Figures
from desat.core.measuring.quantities import number, prefixed


def fit_terms(fit: StageFit, unit: str, factor: float = 1.0) -> dict[str, str]:
    """Return a stage's fitted terms in words, by their names."""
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
        "Misfit, RMS": f"{number(factor * fit.residual, 2)} {unit}",
        "Also allows for": ", ".join(f"{fit.frequency_hz:.2f} Hz" if r == "frequency" else r for r in fit.refinements)
        or "nothing",
    }


def check_rows(analysis: Analysis) -> list[tuple[str, str, str, str]]:
    """Return each check of the instrument transformers as its set, its name, its outcome and its evidence."""
    return [(check.set, check.name, check.outcome, check.evidence) for check in analysis.timeline.checks]


def both_ways(recorded: float, corrected: float, scale: Scale) -> str:
    """Return a figure as recorded and as corrected, or once if they read alike."""
    factor, unit = prefixed(scale.factor * max(abs(recorded), abs(corrected)), scale.unit)
    texts = (number(factor * scale.factor * value, 3) for value in (recorded, corrected))
    return f"{' → '.join(dict.fromkeys(texts))} {unit}".strip()


def figure_terms(found: Figures, scale: Scale) -> dict[str, str]:
    """Return a fault's figures in words, by their names."""
    return {
        "Peak": both_ways(found.peak_recorded, found.peak_corrected, scale),
        "RMS, with DC offset": both_ways(found.rms_recorded, found.rms_corrected, scale),
        "Time to saturate": f"{1000 * found.time_to_saturate_s:.1f} ms",
        "Saturated for": f"{100 * found.saturated_share:.0f} % of the event",
    }


def doubt_words(assessment: Assessment) -> str:
    """Return the one measure of an estimate's doubt."""
    return (
        f"within {number(100 * assessment.error_bound, 2)} % RMS, at 90 % confidence" if assessment.error_bound else ""
    )


def ratio_words(analysis: Analysis, index: int) -> str:
    """Return a channel's ratio in words."""
    ratio = analysis.circuits.ratios[index]
    if not ratio or ratio.primary == ratio.secondary:
        return "not stated"
    bare = index in analysis.circuits.bare_ratios and analysis.circuits.roles[index].kind == "current"
    return f"{ratio.primary:g}:{ratio.secondary:g}" + (" (rated current unknown)" if bare else "")


def identity_terms(analysis: Analysis) -> dict[str, str]:
    """Return what identifies a record, by name."""
    record = analysis.record
    rates = sorted({round(rate) or rate for rate, _ in record.rates}, reverse=True)
    sampling = f"at {', '.join(f'{rate:g}' for rate in rates[:6])} Hz" if rates else "timed by their stamps"
    kind = "A relay's event report" if record.revision == "CEV" else f"COMTRADE {record.revision}, {record.data_type}"
    return {
        "File": record.name,
        "Station": record.station,
        "Device": record.device,
        "Start": str(record.start),
        "Trigger": str(record.trigger),
        "Format": f"{kind}, {record.encoding}",
        "Samples": f"{len(record.time_s)} in {record.duration_s:.4g} s, {sampling}",
        "Line": f"{analysis.frequency_hz:g} Hz",
        "Channels": f"{len(record.analog)} analog, {len(record.status)} status",
        "SHA-256": record.source.sha256 if record.source else "not read from a file",
    }


def edit_lines(analysis: Analysis) -> list[str]:
    """Return a line for each of the analyst's edits."""
    edits, label, origin_s = analysis.edits, analysis.record.label, analysis.record.trigger_s
    lines = [f"Line frequency set to {edits.frequency_hz:g} Hz"] if edits.frequency_hz else []
    lines += ["Only accurate corrections are applied"] if edits.accurate_only else []
    lines += [
        f"{label(k)}: declared {'neither current nor voltage' if kind == 'other' else f'a {kind}'}"
        for k, kind in edits.circuits.kinds
    ]
    lines += [f"{label(k)}: ratio set to {ratio.primary:g}:{ratio.secondary:g}" for k, ratio in edits.circuits.ratios]
    lines += [f"Set defined as {', '.join(map(label, group.members))}" for group in edits.circuits.sets]
    lines += [event.describe(origin_s) for event in edits.events]
    return lines + [f"{label(k)}: {line}" for k, chosen in edits.channels for line in chosen.describe(origin_s)]
