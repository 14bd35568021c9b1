"""Load the assessment's two small learned models, which `make model` calibrates on simulated fits."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from desat.core.correction.detect.network import model_metadata
from desat.core.correction.fit import FIT_VERSION
from desat.core.errors import DesatError
from desat.core.numerics import Floats

Inputs = Mapping[str, Floats | float]
"""A learned model's inputs by name: an array with a value for each case, or one value for all."""

CALIBRATION_FILE = "assessment.json"


def _stale(difference: str) -> DesatError:
    path = files("desat.models") / CALIBRATION_FILE
    return DesatError(f"{path}: the assessment was calibrated for {difference}. Install desat again.")


def as_rows(inputs: Inputs, names: tuple[str, ...]) -> Floats:
    """Return the inputs as a matrix, with a row for each of `names` and a column for each case."""
    if inputs.keys() != set(names):
        raise _stale(f"other inputs ({', '.join(sorted(inputs.keys() ^ set(names)))})")
    rows = np.empty((len(names), max(np.size(value) for value in inputs.values())))
    for at, name in enumerate(names):
        rows[at] = inputs[name]
    return rows


@dataclass(frozen=True, eq=False)
class Perceptron:
    """A small network of tanh layers, with a linear last one."""

    names: tuple[str, ...]
    """The names of the inputs, in the order of the first layer's columns."""
    limits: Floats
    """The range of each input in training. It is held within them, so that a strange record cannot give a wild
    answer."""
    layers: tuple[tuple[Floats, Floats], ...]

    def __call__(self, inputs: Inputs) -> Floats:
        """Return the outputs, with a column for each case."""
        return self.of_rows(as_rows(inputs, self.names))

    def of_rows(self, rows: Floats) -> Floats:
        """Return the outputs for inputs that are already in the order of `names`."""
        signal = np.minimum(np.maximum(rows, self.limits[0, :, None]), self.limits[1, :, None])
        for weights, offsets in self.layers[:-1]:
            signal = np.tanh(weights @ signal + offsets[:, None])
        weights, offsets = self.layers[-1]
        outputs: Floats = weights @ signal + offsets[:, None]
        return outputs


@cache
def calibration() -> dict[str, Any]:
    """Return the stored calibration. Raises `DesatError` if it was made for another detector or another fit."""
    stored: dict[str, Any] = json.loads((files("desat.models") / CALIBRATION_FILE).read_bytes())
    if stored["detector_sha256"] != model_metadata()["sha256"]:
        raise _stale("another detector")
    if stored.get("fit_version") != FIT_VERSION:
        raise _stale("another version of the fit")
    return stored


@cache
def learned(name: str) -> Perceptron:
    """Return a model: 'samples' weighs each sample's estimates and gives its band; 'windows' grades a whole fit."""
    stored = calibration()[name]
    layers = tuple((np.array(weights), np.array(offsets)) for weights, offsets in stored["layers"])
    return Perceptron(tuple(stored["inputs"]), np.array(stored["limits"]), layers)


def largest_error() -> float:
    """Return the widest 90 % bound on the RMS error of an accurate estimate. The training has each limit's rule."""
    return float(calibration()["largest_error"])


def largest_loop_error() -> float:
    """Return the widest 90 % bound on the error of an accurate estimate's worst half-cycle."""
    return float(calibration()["largest_loop_error"])


def largest_share() -> float:
    """Return the share of the removed error beyond which an estimate's bound may make it no better than the record."""
    return float(calibration()["largest_share"])


def rough_band_factor() -> float:
    """Return what widens an approximate estimate's band, so that it held 90 % on cases that training did not see."""
    return float(calibration()["rough_band_factor"])


@cache
def checksum() -> str:
    """Return the calibration's SHA-256, which an export's receipt records."""
    return hashlib.sha256((files("desat.models") / CALIBRATION_FILE).read_bytes()).hexdigest()
