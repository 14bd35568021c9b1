"""Measure accuracy and speed, and write the results into docs/validation.md."""

import argparse
import os
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
PARTS = ("accuracy", "speed")

if __name__ == "__main__":
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # as the desat command does
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    only = parser.parse_args().only
    for part in [only] if only else PARTS:
        for name, text in import_module(f"tests.benchmarks.{part}").measure(PAGE.parent / "pictures").items():
            print(f"{name}\n{text}\n", flush=True)
            before, marker, rest = PAGE.read_text("utf-8").partition(f"<!-- {name} -->\n")
            PAGE.write_text(f"{before}{marker}{text}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")
