"""Simulate, train and export the detector: python -m desat.models.training --out models"""

import argparse
import os
import pickle
from pathlib import Path

import torch

from desat.models.training import examples, loop
from desat.models.training.export import export


def _pools(seed: int, count: int, store: Path) -> tuple[examples.Pool, examples.Pool]:
    """Kept on disk, so that a resumed run does not simulate them again."""
    if not store.exists():
        with store.with_suffix(".part").open("wb") as file:
            pickle.dump(examples.simulate(seed, count, processes=2), file)
        store.with_suffix(".part").replace(store)
    with store.open("rb") as file:
        return pickle.load(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for detector.onnx and detector.json")
    parser.add_argument("--checkpoint", type=Path, default=Path("build/detector.pt"), help="resumed if it exists")
    parser.add_argument(
        "--start-from", type=Path, metavar="ONNX", help="detector 1.0; without it, train three times as long"
    )
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--cases", type=int, default=140_000)
    parser.add_argument("--steps", type=int, default=42_000)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    # Every shape of batch needs its own kernels, and the default cache is too small to keep them.
    os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "20000")
    torch.set_num_threads(options.threads)
    options.checkpoint.parent.mkdir(parents=True, exist_ok=True)
    options.out.mkdir(parents=True, exist_ok=True)
    store = options.checkpoint.with_name(f"cases-{options.seed}-{options.cases}.pickle")
    training, held_out = _pools(options.seed, options.cases, store)
    network = loop.train(training, options.steps, options.seed, options.checkpoint, options.start_from)
    facts = {"seed": options.seed, "cases": options.cases, "steps": options.steps, "from_1.0": bool(options.start_from)}
    export(network, options.out, {**facts, "held_out": loop.held_out_score(network, held_out)})


if __name__ == "__main__":
    main()
