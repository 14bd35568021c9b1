"""Measure accuracy and speed, and write the results into the manual's tables."""

import argparse
import os
from importlib import import_module
from pathlib import Path

from tests.benchmarks.headline import DOCS, README, headline_figures

PARTS = ("real_cts", "accuracy", "healthy", "findings", "line_differential", "ct_sizing", "speed")

if __name__ == "__main__":
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # as the desat command does
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--records", type=Path, nargs="+", help="real saturated records to time as well")
    parser.add_argument("--real-cts", type=Path, help="a folder of real records in which currents must add up to zero")
    parser.add_argument("--edit", type=Path, help="a real long fault, to time an analysis and an edit on")
    parser.add_argument("--relay", type=Path, help="a real SEL-421's record, to time its replay on")
    parser.add_argument(
        "--against", metavar="COMMIT", help="also time the analysis at that commit, and print the ratio"
    )
    options = parser.parse_args()
    if options.real_cts and not any(options.real_cts.glob("*.cfg")):
        parser.error(f"{options.real_cts} holds no .cfg file.")
    options.pictures = DOCS / "pictures"
    for part in [options.only] if options.only else PARTS:
        page = DOCS / ("speed.md" if part == "speed" else "validation.md")
        for name, text in import_module(f"tests.benchmarks.{part}").measure(options).items():
            print(f"{name}\n{text}\n", flush=True)
            before, marker, rest = page.read_text("utf-8").partition(f"<!-- {name} -->\n")
            page.write_text(f"{before}{marker}{text}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")
    before, marker, rest = README.read_text("utf-8").partition("<!-- figures -->\n")
    README.write_text(f"{before}{marker}{headline_figures()}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")
