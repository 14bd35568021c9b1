"""Run the bundled network."""

import hashlib
import json
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from desat.core.correction.detect.features import MISSING_UNIT, PREPROCESSING, features_of
from desat.core.correction.detect.steady import unsteady_spans
from desat.core.errors import DesatError
from desat.core.measuring.resampling import grid_for, resample
from desat.core.numerics import Floats, Mask, compact

_CHUNK = 8192
_CONTEXT = 768
_SPREAD_FLOOR = 0.002
_SOUND_BELOW = 0.2
_RUNTIME_ADVICE = "On Windows, install Microsoft's Visual C++ Redistributable; elsewhere, install desat again."


@dataclass(frozen=True, eq=False)
class Detection:
    """The network's outputs for one unbroken stretch of current, on its own grid."""

    cycles: Floats
    current: Floats
    saturated: Floats
    """The probability that the error is at least 5 % of the peak."""
    disturbed: Floats
    """The same for 1 %."""
    boundary: Floats
    open: Floats
    inrush: Floats
    missing: Floats
    """The network's estimate of the true current less the recorded one."""
    spread: Floats
    """The expected error of `missing`."""
    envelope: Floats
    clipped: Mask

    def is_sound(self, part: slice) -> bool:
        """Return whether not even a slight error is likely in a part of the grid."""
        return bool(self.disturbed[part].max() < _SOUND_BELOW)


@cache
def model_metadata() -> dict[str, Any]:
    """Return the bundled model's metadata."""
    metadata: dict[str, Any] = json.loads((files("desat.models") / "detector.json").read_bytes())
    return metadata


def threshold(output: str) -> float:
    """Return the probability above which one of the network's outputs counts."""
    return float(model_metadata()["thresholds"][output])


@cache
def load_session() -> Any:
    """Return the bundled network, ready to run."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # fault records are sensitive
    try:
        import onnxruntime
    except (ImportError, OSError) as error:
        raise DesatError(
            f"onnxruntime, which runs the detector, cannot be loaded ({error}). {_RUNTIME_ADVICE}"
        ) from None

    onnxruntime.disable_telemetry_events()
    path, metadata = files("desat.models") / "detector.onnx", model_metadata()
    model = path.read_bytes()
    if hashlib.sha256(model).hexdigest() != metadata["sha256"] or metadata["preprocessing"] != PREPROCESSING:
        raise DesatError(f"{path}: the detector does not match its metadata. Install desat again.")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def network_outputs(rows: Floats) -> Floats:
    """Run the network, and return its outputs.

    Long inputs go in overlapping chunks, which keeps memory flat.
    """
    pieces = []
    for start in range(0, rows.shape[-1], _CHUNK):
        lead = min(start, _CONTEXT)
        chunk = np.ascontiguousarray(rows[None, ..., start - lead : start + _CHUNK + _CONTEXT])
        pieces.append(load_session().run(None, {"features": chunk})[0][0, ..., lead : lead + _CHUNK])
    return np.concatenate(pieces, axis=-1)


def detect(cycles: Floats, values: Floats, clipped: Mask, load_peak: float = 0.0) -> tuple[Detection, ...]:
    """Return a detection for each phase, which is a row of `values`.

    A steady current below `load_peak` is not looked at.
    """
    grid = grid_for(cycles)
    currents = np.array([compact(resample(grid, cycles, row)) for row in values])
    stuck = np.array([np.interp(grid, cycles, row) for row in clipped]) if clipped.any() else np.zeros(currents.shape)
    probabilities, missing = np.zeros((5, *currents.shape)), np.zeros(currents.shape)
    envelope = compact(np.full(currents.shape, np.abs(currents).max() or 1.0))
    spread = MISSING_UNIT * _SPREAD_FLOOR * envelope
    for span in unsteady_spans(currents, load_peak):
        unsteady = currents[:, span]
        # The network always sees the largest peak upwards, so polarity cannot change a result.
        polarity = 1.0 if unsteady.max() >= -unsteady.min() else -1.0
        features = features_of(polarity * unsteady, stuck[:, span])
        outputs = network_outputs(features.rows)[..., : unsteady.shape[1]].astype(np.float64)
        probabilities[..., span] = 1 / (1 + np.exp(np.minimum(-outputs[:5], 60)))
        level, unit = np.minimum(np.maximum(outputs[5], -8), 8), MISSING_UNIT * features.envelope
        missing[:, span], envelope[:, span] = polarity * unit * np.sinh(level), features.envelope
        spread[:, span] = unit * np.cosh(level) * (np.exp(np.minimum(outputs[6], 3)) + _SPREAD_FLOOR)
    return tuple(
        Detection(
            grid,
            currents[p],
            saturated,
            disturbed,
            boundary,
            is_open,
            inrush,
            missing[p],
            spread[p],
            envelope[p],
            stuck[p] > 0,
        )
        for p, (saturated, disturbed, boundary, is_open, inrush) in enumerate(probabilities.swapaxes(0, 1))
    )
