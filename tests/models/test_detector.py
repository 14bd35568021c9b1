import hashlib
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from desat.core.correction.assess import learned
from desat.core.correction.detect import features
from desat.core.correction.detect import network as detector
from desat.core.errors import DesatError
from desat.core.measuring.resampling import grid_for, resample
from desat.models.training.fits import probe_inputs
from tests.builders import fault


def numbers(text):
    return np.array(text.split(), float)


def test_the_file_matches_its_metadata():
    model, metadata = (files("desat.models") / "detector.onnx").read_bytes(), detector.model_metadata()
    assert len(model) <= 4_000_000
    assert hashlib.sha256(model).hexdigest() == metadata["sha256"]
    assert metadata["preprocessing"] == features.PREPROCESSING


def test_preprocessing_and_network_reproduce_the_training_frameworks_answer():
    golden = detector.model_metadata()["golden"]
    current = numbers(golden["current"])
    cycles = np.arange(len(current)) / golden["samples_per_cycle"]
    on_grid = resample(grid_for(cycles), cycles, current)[None]
    rows = features.features_of(on_grid, 0 * on_grid).rows
    expected = [numbers(row) for row in golden["every_eighth_output"]]
    np.testing.assert_allclose(detector.network_outputs(rows)[:, 0, ::8], expected, atol=2e-3)


def test_a_model_that_does_not_match_is_refused(monkeypatch):
    monkeypatch.setitem(detector.model_metadata(), "sha256", "0")
    with pytest.raises(DesatError, match="does not match"):
        detector.load_session.__wrapped__()


def test_a_calibration_for_another_detector_is_refused(monkeypatch):
    monkeypatch.setitem(detector.model_metadata(), "sha256", "0")
    with pytest.raises(DesatError, match="another detector"):
        learned.calibration.__wrapped__()


def test_a_calibration_for_another_fit_is_refused(monkeypatch):
    monkeypatch.setattr(learned, "FIT_VERSION", learned.FIT_VERSION + 1)
    with pytest.raises(DesatError, match="another version of the fit"):
        learned.calibration.__wrapped__()


def test_inputs_go_by_name_and_one_that_is_renamed_is_refused():
    model, inputs = learned.learned("windows"), learned.calibration()["probe"]
    np.testing.assert_array_equal(model(inputs), model(dict(reversed(inputs.items()))))
    renamed = {name.replace("noise", "hiss"): value for name, value in inputs.items()}
    with pytest.raises(DesatError, match="hiss, noise"):
        model(renamed)


def test_the_fit_still_gives_what_the_assessment_was_calibrated_on():
    """If this fails, raise FIT_VERSION and calibrate again."""
    assert probe_inputs() == pytest.approx(learned.calibration()["probe"], abs=0.05)


def test_chunks_leave_no_seam():
    current = np.tile(fault(samples_per_cycle=32).measured, 20)[None]
    rows = features.features_of(current, 0 * current).rows
    whole = detector.load_session().run(None, {"features": rows[None]})[0][0]
    np.testing.assert_allclose(detector.network_outputs(rows), whole, atol=1e-3)


def test_the_model_card_describes_the_files_that_ship():
    card = (Path(__file__).parents[2] / "docs/model-card.md").read_text("utf-8")
    calibration = (files("desat.models") / "assessment.json").read_bytes().replace(b"\r\n", b"\n")
    assert detector.model_metadata()["sha256"][:12] in card
    assert hashlib.sha256(calibration).hexdigest()[:12] in card
