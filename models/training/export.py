"""Write the ONNX file and the metadata that ties it to its preprocessing."""

import hashlib
import json
import warnings
from pathlib import Path

import numpy as np
import torch

from desat.core.correction.detect import features
from desat.core.measuring.resampling import grid_for, resample
from desat.models.training.network import OUTPUTS, Network

MODEL_VERSION = "4.0"
THRESHOLDS = {"saturated": 0.3, "disturbed": 0.5, "boundary": 0.25, "open": 0.5, "inrush": 0.5}


def export(network: Network, folder: Path, training: dict[str, object]) -> None:
    model = folder / "detector.onnx"
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            (torch.zeros(1, features.FEATURE_COUNT, 3, 64),),
            model,
            input_names=["features"],
            output_names=["outputs"],
            dynamic_axes={name: {0: "batch", 2: "phases", 3: "samples"} for name in ("features", "outputs")},
            opset_version=17,
            dynamo=False,
        )
    metadata = {
        "format_version": 1,
        "version": MODEL_VERSION,
        "sha256": hashlib.sha256(model.read_bytes()).hexdigest(),
        "parameters": sum(p.numel() for p in network.parameters()),
        "outputs": OUTPUTS,
        "preprocessing": features.PREPROCESSING,
        "thresholds": THRESHOLDS,
        "training": training,
        "golden": _golden(network),
    }
    (folder / "detector.json").write_text(json.dumps(metadata, indent=1) + "\n", encoding="utf-8")


def _golden(network: Network) -> dict[str, object]:
    """PyTorch's answer to a collapsing half-wave, which the shipped runtime must reproduce."""
    cycles = np.arange(100) / 50
    current = np.round((1 - np.cos(2 * np.pi * cycles)) * np.where((cycles < 0.55) | (cycles % 1 < 0.25), 50, 2), 2)
    on_grid = resample(grid_for(cycles), cycles, current)[None]
    rows = features.features_of(on_grid, 0 * on_grid).rows
    with torch.no_grad():
        outputs = network(torch.from_numpy(rows[None]))[0, :, 0, ::8].numpy()
    return {
        "samples_per_cycle": 50,
        "current": " ".join(f"{value:g}" for value in current),
        "every_eighth_output": [" ".join(f"{value:.4f}" for value in row) for row in outputs],
    }
