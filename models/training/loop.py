"""The loss, the training loop with checkpoints, and the held-out score."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor
from torch.nn import functional

from desat.models.training import examples
from desat.models.training.network import PROBABILITY_COUNT, Network
from desat.models.training.optimiser import Muon

_LABEL_WEIGHTS = torch.tensor([1.0, 0.5, 3.0, 0.3, 0.3]).reshape(1, -1, 1, 1)
_SPREAD_FLOOR = 0.004
_CHECKPOINT_STEPS = 500
_HELD_OUT_BATCHES = 400
_BATCHES_PER_STEP = 2
"""Each on a thread of its own, and with its own length of window."""
_TUNING_RATE = 0.3
"""Of the learning rate, when the weights are trained already."""
_WARM_UP_STEPS, _LEVEL_SHARE, _HALF_PRECISION_SHARE = 200, 0.35, 0.95


def loss_of(outputs: Tensor, features: Tensor, targets: Tensor) -> Tensor:
    labels = functional.binary_cross_entropy_with_logits(
        outputs[:, :PROBABILITY_COUNT], targets[:, :PROBABILITY_COUNT], reduction="none"
    )
    error = (outputs[:, -2] - targets[:, -1]).abs()
    spread = outputs[:, -1].clamp(max=3).exp() + _SPREAD_FLOOR
    # A Laplace likelihood, reweighted so that hard samples are not ignored (beta-NLL).
    likelihood = (error / spread + spread.log()) * spread.detach().sqrt()
    present = features[:, 0]
    return (((labels * _LABEL_WEIGHTS).sum(1) + likelihood) * present).sum() / present.sum()


def _pace(step: int, steps: int) -> float:
    return min((step + 1) / _WARM_UP_STEPS, 1, (1 - step / steps) / (1 - _LEVEL_SHARE))


def _gradients(network: Network, pool: examples.Pool, seed: list[int], half: bool) -> tuple[float, tuple[Tensor, ...]]:
    torch.set_flush_denormal(True)
    features, targets = map(torch.from_numpy, pool.batch(np.random.default_rng(seed)))
    with torch.autocast("cpu", torch.bfloat16, enabled=half, cache_enabled=False):
        outputs = network(features)
    loss = loss_of(outputs.float(), features, targets)
    return loss.item(), torch.autograd.grad(loss, list(network.parameters()))


def _weights_of(model: Path) -> dict[str, Tensor]:
    tensors = onnx.load(model).graph.initializer
    return {tensor.name: torch.from_numpy(onnx.numpy_helper.to_array(tensor).copy()) for tensor in tensors}


def train(pool: examples.Pool, steps: int, seed: int, checkpoint: Path, start: Path | None) -> tuple[Network, float]:
    """From `checkpoint` if it exists; else from the detector `start`, or from random weights.

    Also returns the processor's seconds, over all sittings.
    """
    torch.manual_seed(seed)
    network, rate = Network(), _TUNING_RATE if start else 1.0
    if start:
        network.load_state_dict(_weights_of(start))
    kernels: list[Tensor] = [p for name, p in network.named_parameters() if p.ndim > 1 and not name.startswith("head")]
    adam = torch.optim.Adam([p for p in network.parameters() if all(p is not k for k in kernels)], betas=(0.9, 0.98))
    muon = Muon(kernels, weight_decay=0.02)
    first, seconds = 0, 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        adam.load_state_dict(saved["adam"])
        muon.momenta, first, seconds = saved["momenta"], saved["step"], saved["seconds"]
    losses, began = list[float](), time.process_time() - seconds
    # Emulated half precision is far slower than single.
    has_half = torch.cpu._is_avx512_bf16_supported()
    with ThreadPoolExecutor(_BATCHES_PER_STEP) as threads:
        for step in range(first, steps):
            half = has_half and step < _HALF_PRECISION_SHARE * steps
            jobs = [threads.submit(_gradients, network, pool, [seed, step, k], half) for k in range(_BATCHES_PER_STEP)]
            batch_losses, gradients = zip(*(job.result() for job in jobs), strict=True)
            for parameter, *parts in zip(network.parameters(), *gradients, strict=True):
                parameter.grad = sum(parts[1:], parts[0])
            torch.nn.utils.clip_grad_norm_(network.parameters(), _BATCHES_PER_STEP)
            adam.param_groups[0]["lr"] = 1.5e-3 * rate * _pace(step, steps)
            adam.step()
            muon.step(5e-3 * rate * _pace(step, steps))
            losses += batch_losses
            if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
                seconds = time.process_time() - began
                state = {"network": network.state_dict(), "adam": adam.state_dict(), "momenta": muon.momenta}
                torch.save({**state, "step": step + 1, "seconds": seconds}, checkpoint.with_suffix(".part"))
                checkpoint.with_suffix(".part").replace(checkpoint)
                print(f"Detector, step {step + 1} of {steps}: loss {np.mean(losses):.4f}, {seconds:.0f} s", flush=True)
                losses = []
    return network, seconds


def held_out_score(network: Network, pool: examples.Pool) -> dict[str, float]:
    """Per-sample precision and recall of the paper's 5 % label."""
    rng = np.random.default_rng(0)
    hits = fired = labelled = 0
    with torch.no_grad():
        for _ in range(_HELD_OUT_BATCHES):
            features, targets = map(torch.from_numpy, pool.batch(rng))
            found, wanted = (network(features)[:, 0] > 0) & (features[:, 0] > 0), targets[:, 0] > 0
            hits = hits + int((found & wanted).sum())
            fired = fired + int(found.sum())
            labelled = labelled + int(wanted.sum())
    return {"precision": round(hits / max(fired, 1), 4), "recall": round(hits / max(labelled, 1), 4)}
