"""How well saturated currents are rebuilt, one at a time and in sets."""

import numpy as np
from matplotlib.figure import Figure

from desat.models.simulation.cases import FAULT_KINDS
from tests.benchmarks import trials
from tests.benchmarks.markdown import table

SINGLE_CASES, SET_CASES = 150, 80
PUBLISHED = {"Jiles-Atherton": "4.99/2.41/6.08/1.53", "Lucas": "–/2.76/–/1.94"}
_OUTCOMES = (
    "Kind",
    "Accurate / approximate / review / missed",
    "e4: as recorded, with desat, median",
    "Over 15 %",
    "Worse",
    "In band",
)


def measure(options):
    groups = trials.on_all_cores(trials.single_trial, trials.SATURATED_GROUPS, SINGLE_CASES)
    sets = trials.on_all_cores(trials.set_trial, trials.SET_GROUPS, SET_CASES)
    sets = {kind: [phase for case in cases for phase in case] for kind, cases in sets.items()}
    results = [result for own in groups.values() for result in own]
    draw_worst(groups, options.pictures / "worst-cases.png")
    return {
        "errors": table(
            ("Cases", *results[0]["errors"], "published"), [error_row(own, groups[own]) for own in PUBLISHED]
        ),
        "outcomes": table(_OUTCOMES, [outcome_row(*own) for own in (sets | groups).items()]),
        "conditions": conditions(results),
    }


def errors_of(results, method="desat"):
    return np.array([result["errors"][method] for result in results]).reshape(-1, 2).T


def error_row(group, results):
    def indexes(method):
        peak, rms = errors_of(results, method)
        return "/".join(
            f"{value:.{2 if value < 10 else 0}f}" for value in (peak.max(), peak.mean(), rms.max(), rms.mean())
        )

    return [group, *map(indexes, results[0]["errors"]), PUBLISHED.get(group, "")]


def outcome_row(group, results):
    rms, before = errors_of(results)[1], errors_of(results, "none")[1]
    statuses = ["approximate" if result["approximate"] else result["status"] for result in results]
    replaced, in_band = rms[np.array(statuses) == "corrected"], np.nanmean([own["in_band"] for own in results])
    return [
        group,
        "/".join(str(statuses.count(own)) for own in ("corrected", "approximate", "review", "clean")),
        f"{before.mean():.0f}, {rms.mean():.1f}, {np.median(rms):.1f}",
        int((replaced > 15).sum()),
        int((rms > before + 1).sum()),
        f"{100 * in_band:.0f}",
    ]


def conditions(results):
    whole = [r for r in results if r["key"][0] in FAULT_KINDS and r["key"][0] != "rough"]
    short = [r for r in results if r["key"][0] == "10 to 60 ms"]
    bins = {
        "under 20 samples a cycle": [r for r in whole if r["samples_per_cycle"] < 20],
        "48 or more": [r for r in whole if r["samples_per_cycle"] >= 48],
        **{f"a {ms} ms window": [r for r in short if r["window_ms"] == ms] for ms in (10, 20, 60)},
    }
    return "Mean e4: " + "; ".join(f"{name}, {errors_of(part)[1].mean():.1f} %" for name, part in bins.items()) + "."


def draw_worst(groups, path):
    figure = Figure((12, 10), layout="constrained")
    for axes, (group, results) in zip(figure.subplots(5, 2).flat, groups.items(), strict=True):
        worst = max((r for r in results if r["status"] == "corrected"), key=lambda r: r["errors"]["desat"][1])
        case = trials.case_of(*worst["key"])
        result, wrong = trials.corrected(case), case.cycles[case.saturated]
        for segment in result.corrected_segments:
            axes.fill_between(
                case.cycles[segment.samples],
                segment.rebuilt - segment.band,
                segment.rebuilt + segment.band,
                color="0.8",
            )
        axes.plot(case.cycles, case.true, color="#d55e00", lw=1.2, label="true")
        axes.plot(case.cycles, case.measured, color="#0072b2", lw=0.8, label="recorded")
        axes.plot(case.cycles, result.rebuilt_only(), "k--", lw=0.9, label="corrected, with its band")
        axes.set_xlim(max(wrong[0] - 2, 0), min(wrong[-1] + 1, case.cycles[-1]))
        axes.set_title(
            f"{group}: RMS error {worst['errors']['none'][1]:.0f} % → {worst['errors']['desat'][1]:.1f} %", size=10
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("Simulated current in secondary amperes, against cycles", size=10)
    figure.savefig(path, dpi=85)
