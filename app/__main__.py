"""Entry points."""

import multiprocessing
import os
import sys


def main(*, has_console: bool = True) -> int:
    """Run the command line, and return its exit status."""
    multiprocessing.freeze_support()
    # The matrices are small: threads only slow them, and would fight the worker processes.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A long record's arrays of detections are mostly zero, and take no memory unless Linux gives them huge pages.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    from desat.app.cli.commands import run

    return run(sys.argv[1:], has_console=has_console)


def gui() -> int:
    """Open the window with no console on Windows, where the standard streams are then missing."""
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:
            setattr(sys, stream, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    return main(has_console=False)


if __name__ == "__main__":
    sys.exit(main())
