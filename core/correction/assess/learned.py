"""The assessment's two small learned models. `make model` trains them on simulated fits, after the detector."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from desat.core.correction.detect.network import model_metadata
from desat.core.errors import DesatError
from desat.core.numerics import Floats


@dataclass(frozen=True, eq=False)
class Perceptron:
    limits: Floats
    """Of each input in training. It is held within them, so that a strange record cannot give a wild answer."""
    layers: tuple[tuple[Floats, Floats], ...]

    def __call__(self, inputs: Floats) -> Floats:
        """A column for each case."""
        signal = np.minimum(np.maximum(inputs, self.limits[0, :, None]), self.limits[1, :, None])
        for weights, offsets in self.layers[:-1]:
            signal = np.tanh(weights @ signal + offsets[:, None])
        weights, offsets = self.layers[-1]
        outputs: Floats = weights @ signal + offsets[:, None]
        return outputs


@cache
def _stored() -> dict[str, Any]:
    path = files("desat.models") / "judge.json"
    stored: dict[str, Any] = json.loads(path.read_bytes())
    if stored["detector_sha256"] != model_metadata()["sha256"]:
        raise DesatError(f"{path}: the assessment was calibrated for another detector. Install desat again.")
    return stored


@cache
def learned(name: str) -> Perceptron:
    """'samples' weighs the estimates of each sample and gives its band; 'windows' gives the verdict's grounds."""
    layers = tuple((np.array(weights), np.array(offsets)) for weights, offsets in _stored()[name]["layers"])
    return Perceptron(np.array(_stored()[name]["limits"]), layers)


def largest_error() -> float:
    """The widest 90 % bound on the RMS error of an accurate estimate. The training has the rule for both limits."""
    return float(_stored()["largest_error"])


def largest_share() -> float:
    """Of the error that it removes: an estimate whose bound is wider may be no better than the record."""
    return float(_stored()["largest_share"])


@cache
def checksum() -> str:
    return hashlib.sha256((files("desat.models") / "judge.json").read_bytes()).hexdigest()
