"""The loss, the training loop with checkpoints, and the held-out score."""

import time
from pathlib import Path

import numpy as np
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


def train(pool: examples.Pool, steps: int, seed: int, checkpoint: Path, earlier: Path | None) -> Network:
    """Resumes from `checkpoint` when it exists."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = Network()
    if earlier:
        network.start_from(earlier)
    kernels: list[Tensor] = [p for name, p in network.named_parameters() if p.ndim > 1 and not name.startswith("head")]
    adam = torch.optim.Adam([p for p in network.parameters() if all(p is not k for k in kernels)], betas=(0.9, 0.98))
    muon = Muon(kernels, weight_decay=0.02)
    first = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        adam.load_state_dict(saved["adam"])
        muon.momenta, first = saved["momenta"], saved["step"]
    losses, began = [], time.monotonic()
    for step in range(first, steps):
        features, targets = map(torch.from_numpy, pool.batch(np.random.default_rng([seed, step])))
        loss = loss_of(network(features), features, targets)
        network.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        pace = min((step + 1) / 100, 1 - step / steps)
        adam.param_groups[0]["lr"] = 1.5e-3 * pace
        adam.step()
        muon.step(4e-3 * pace)
        losses.append(loss.item())
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
            state = {"network": network.state_dict(), "adam": adam.state_dict(), "momenta": muon.momenta}
            torch.save({**state, "step": step + 1}, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            print(f"step {step + 1}: loss {np.mean(losses):.4f}, {time.monotonic() - began:.0f} s", flush=True)
            losses = []
    return network


def held_out_score(network: Network, pool: examples.Pool) -> dict[str, float]:
    """Per-sample precision and recall of the paper's 5 % label."""
    rng = np.random.default_rng(0)
    hits = fired = labelled = 0
    with torch.no_grad():
        for _ in range(_HELD_OUT_BATCHES):
            features, targets = map(torch.from_numpy, pool.batch(rng))
            found, wanted = (network(features)[:, 0] > 0) & (features[:, 0] > 0), targets[:, 0] > 0
            hits, fired, labelled = (
                hits + int((found & wanted).sum()),
                fired + int(found.sum()),
                labelled + int(wanted.sum()),
            )
    return {"precision": round(hits / max(fired, 1), 4), "recall": round(hits / max(labelled, 1), 4)}
