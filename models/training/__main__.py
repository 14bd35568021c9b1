"""Simulate, train and export the detector: python -m desat.models.training --out models"""

import argparse
from pathlib import Path

import torch

from desat.models.training import examples, loop
from desat.models.training.export import export


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for detector.onnx and detector.json")
    parser.add_argument("--checkpoint", type=Path, default=Path("build/detector.pt"), help="resumed if it exists")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=120_000)
    parser.add_argument("--steps", type=int, default=24_000)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    torch.set_num_threads(options.threads)
    options.checkpoint.parent.mkdir(parents=True, exist_ok=True)
    options.out.mkdir(parents=True, exist_ok=True)
    training, held_out = examples.simulate(options.seed, options.cases, processes=2)
    network = loop.train(training, options.steps, options.seed, options.checkpoint)
    facts = {"seed": options.seed, "cases": options.cases, "windows": len(training), "steps": options.steps}
    export(network, options.out, {**facts, "held_out": loop.held_out_score(network, held_out)})


if __name__ == "__main__":
    main()
