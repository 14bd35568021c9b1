from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.correction.correct_set import correct_current
from desat.core.correction.fit import waveform
from desat.core.correction.fit.evidence import Evidence
from desat.core.correction.fit.flux import Excitation
from desat.core.correction.fit.inrush import Inrush
from desat.core.errors import DesatError
from desat.core.findings.figures import figures
from desat.models.simulation import cases
from desat.models.simulation.cores import Core
from tests.builders import fault, inrush, record_of, rms_error


def corrected(case, **options):
    return correct_current(case.measured, case.sample_rate_hz, case.frequency_hz, **options)


def inside(correction):
    mask = np.zeros(len(correction.values), bool)
    for segment in correction.corrected_segments:
        mask[segment.samples] = True
    return mask


@pytest.mark.parametrize("samples_per_cycle", [12, 16.67, 40, 500])
def test_a_whole_fault_is_rebuilt_and_nothing_else_changes(samples_per_cycle):
    case = fault(samples_per_cycle=samples_per_cycle)
    result = corrected(case)
    assert rms_error(case.measured, case.true) > 0.4
    assert rms_error(result.values, case.true) < 0.02
    np.testing.assert_array_equal(result.values[~inside(result)], case.measured[~inside(result)])
    assert not inside(result)[case.cycles < 3.1].any()


def test_the_fit_reports_the_faults_own_parameters():
    result = corrected(fault(samples_per_cycle=200))
    (fit,) = result.fits
    assert fit.start_s == pytest.approx(0.06, abs=0.002)
    assert (fit.amplitude, fit.dc_offset) == pytest.approx((60, 60), rel=0.02)
    assert (fit.time_constant_s, fit.x_over_r) == pytest.approx((0.06, 2 * np.pi * 3), rel=0.04)
    assert (fit.angle_deg - 18000 * (fit.start_s - 0.06)) % 360 == pytest.approx(180, abs=1.5)
    assert fit.residual < 0.3
    assert not {"harmonics", "AC decay"} & set(fit.refinements)


@pytest.mark.parametrize(
    ("trait", "refinement"),
    [({"harmonic": 0.06}, "harmonics"), ({"fade": 0.4}, "AC decay"), ({"speed": 1.01}, "frequency")],
)
def test_refinements_are_added_where_the_data_show_them(trait, refinement):
    case = fault(resistance=1.3, **trait)
    result = corrected(case)
    assert refinement in result.fits[0].refinements
    assert rms_error(result.values, case.true) < 0.02


def test_a_fault_that_evolves_during_saturation_gets_two_stages():
    case = fault(second_stage=(6.4, 100))
    result = corrected(case)
    assert [fit.amplitude for fit in result.fits] == pytest.approx([60, 100], rel=0.04)
    assert rms_error(result.values, case.true) < 0.03


def test_the_tail_is_removed_and_seams_leave_no_step():
    case = fault(samples_per_cycle=100, snr_db=None, resistance=1.0, core=Core.POWER_LAW)
    result, tail = corrected(case), slice(np.flatnonzero(np.abs(case.true) > 0.01)[-1] + 8, None)
    assert np.abs(case.measured[tail]).max() > 1
    assert np.abs(result.values[tail]).max() < 0.5
    assert np.abs(np.diff(result.values - case.true))[case.cycles[1:] < 10].max() < 0.01 * case.true.max()


def test_a_small_load_under_the_tail_is_kept():
    case = fault(resistance=1.0)
    after = np.arange(len(case.true)) > np.flatnonzero(np.abs(case.true) > 0.01)[-1]
    load = after * 0.9 * np.sin(2 * np.pi * case.cycles)
    result = corrected(replace(case, measured=case.measured + load))
    assert result.values[after] @ load[after] / (load @ load) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("factor", [-1, 1e-4, -4e5])
def test_polarity_scale_and_units_do_not_matter(factor):
    case = fault()
    plain, scaled = corrected(case), corrected(replace(case, measured=factor * case.measured))
    assert scaled.values / factor == pytest.approx(plain.values, abs=1e-3 * case.true.max())


def test_60_hz_is_50_hz_faster():
    case = fault()
    assert corrected(replace(case, frequency_hz=60)).values == pytest.approx(corrected(case).values, abs=0.1)


@pytest.mark.parametrize(("core", "limit"), [(Core.JILES_ATHERTON, 0.0153 / 2), (Core.LUCAS, 0.0194 / 2)])
def test_half_the_papers_error_under_its_conditions(core, limit):
    rng = np.random.default_rng(901)
    saturated = [case for case in (cases.paper_case(rng, core) for _ in range(70)) if case.saturated.any()]
    assert len(saturated) > 15
    assert np.mean([rms_error(corrected(case).values, case.true) for case in saturated]) < limit


def test_the_band_covers_about_nine_true_samples_in_ten():
    rng, covered = np.random.default_rng(902), []
    for kind in ("plain", "harmonic", "reclose") * 20:
        case = cases.fault_case(rng, kind)
        covered += [np.abs(s.rebuilt - case.true[s.samples]) <= s.band for s in corrected(case).corrected_segments]
    assert 0.85 <= np.concatenate(covered).mean() <= 0.97


@pytest.mark.parametrize("kind", cases.HEALTHY_KINDS)
def test_healthy_currents_are_never_altered(kind):
    rng = np.random.default_rng(903)
    for case in (cases.healthy_case(rng, kind) for _ in range(20)):
        np.testing.assert_array_equal(corrected(case).values, case.measured)


def test_saturation_on_inrush_is_rebuilt():
    case = inrush()
    result = corrected(case)
    assert {(segment.status, segment.cause) for segment in result.segments} == {("corrected", "inrush")}
    assert rms_error(result.values, case.true) < 0.08 < 0.3 < rms_error(case.measured, case.true)


@pytest.mark.parametrize(("resistance", "causes"), [(0, {"clipping"}), (2, {"saturation"})])
def test_clipping_is_named_and_filled(resistance, causes):
    case = fault(resistance=resistance)
    result = correct_current(np.clip(case.measured, -80, 80), 2000, 50)
    assert causes <= {segment.cause for segment in result.segments} <= {*causes, "clipping"}
    assert rms_error(result.values, case.true) < 0.02


def test_a_coarsely_quantised_crest_is_not_clipping():
    assert correct_current(np.round(200 * np.sin(np.arange(5000) * 2 * np.pi / 500)), 25000, 50).status == "clean"


def test_a_current_cut_off_at_its_first_peak_is_not_rebuilt():
    time = np.arange(800) / 4000
    since = np.maximum(time - 0.06, 0)
    current = np.sin(100 * np.pi * time) + 20 * (np.exp(-since / 0.05) - np.cos(100 * np.pi * since))
    current = np.where(since < 0.013, current, 0) + np.random.default_rng(0).normal(0, 0.01, 800)
    assert np.array_equal(correct_current(current, 4000, 50).values, current)


def test_missing_samples_stay_missing_and_are_not_fitted_across():
    case = fault()
    values = case.measured.copy()
    values[318:322] = np.nan
    result = correct_current(values, 2000, 50)
    assert np.array_equal(np.isnan(result.values), np.isnan(values))
    assert all(own.samples.stop <= 318 or own.samples.start >= 322 for own in result.fit_windows)
    assert rms_error(result.values[:318], case.true[:318]) < 0.02


def test_a_slow_section_is_left_alone():
    case = fault()
    slow = np.random.default_rng(0).normal(0, 30, 50)
    record = record_of(IA=np.concatenate([case.measured, slow]))
    time_s = np.concatenate([case.cycles / 50, 0.32 + np.arange(50) / 20])
    result = analyse(replace(record, time_s=time_s)).channels[0]
    assert result.status == "corrected"
    np.testing.assert_array_equal(result.values[-49:], slow[1:])
    assert correct_current(slow, 20, 50).status == "skipped"


def test_a_small_event_is_seen_beside_a_large_one():
    case = fault()
    values = np.concatenate([fault(resistance=0).measured * 8, np.zeros(400), case.measured])
    assert rms_error(correct_current(values, 2000, 50).values[-len(case.true) :], case.true) < 0.02


def test_the_published_recipe_replaces_less_and_errs_more():
    case = fault(resistance=1.3)
    ours, published = corrected(case), corrected(case, method="paper")
    assert inside(published).sum() < inside(ours).sum()
    assert rms_error(ours.values, case.true) < rms_error(published.values, case.true) < 0.15
    assert published.fits[0].refinements == ()


def test_the_channels_figures():
    case = fault()
    found, during = (
        figures(analyse(record_of(IA=case.measured)), 0),
        (case.cycles >= 3) & (case.true != 0) & (case.cycles < 10.3),
    )
    assert found.time_to_saturate_s == pytest.approx(case.cycles[case.saturated][0] / 50 - 0.06, abs=0.0015)
    assert found.saturated_share == pytest.approx(case.saturated[during].mean(), abs=0.04)
    assert (found.peak_recorded, found.peak_corrected) == pytest.approx(
        (case.measured.max(), case.true.max()), rel=0.01
    )
    assert found.rms_corrected == pytest.approx(np.sqrt(np.mean(case.true[during] ** 2)), rel=0.03)


@pytest.mark.parametrize("arguments", [([], 1000, 50), ([[1, 2]], 1000, 50), ([1, 2], 0, 50), ([1, 2], 1000, np.nan)])
def test_bad_arrays_are_refused(arguments):
    with pytest.raises(DesatError):
        correct_current(*arguments)


def test_the_jacobians_match_finite_differences():
    rng, time = np.random.default_rng(0), np.arange(96) / 32
    missing = np.maximum(np.sin(2 * np.pi * time), 0) ** 4 / 2
    pulses = np.maximum(np.sin(2 * np.pi * time), 0)
    track = Evidence(
        time, np.cos(2 * np.pi * time), missing, 0.01 + missing / 10, 0.001, 1, time < 0, np.sin(time), False
    )
    curve, inrush = Excitation([track], [missing], 0.04), Inrush([replace(track, current=pulses)], [np.inf])
    for evaluate, start in (
        (lambda p: waveform.evaluate(p, time), rng.normal(size=waveform.PARAMETER_COUNT) * waveform.PRIOR_SPREAD),
        (lambda p: curve.evaluate(p, 0), curve.start),
        (lambda p: (found := inrush.evaluate(p, 0, inrush.free))[:1] + found[1][0][2:], inrush.start),
    ):
        numeric = [(evaluate(start + step)[0] - evaluate(start - step)[0]) / 2e-8 for step in 1e-8 * np.eye(len(start))]
        np.testing.assert_allclose(evaluate(start)[1], numeric, rtol=1e-4, atol=1e-3)


def test_inrush_that_outlasts_its_fit_leaves_the_rest_for_review():
    case = inrush(70, 90)
    shaded = np.zeros(len(case.true), bool)
    for segment in corrected(case).segments:
        shaded[segment.samples] = True
    assert case.saturated[-100:].any()
    assert shaded[case.saturated].mean() > 0.95
