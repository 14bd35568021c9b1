"""Time the public API of whichever desat is on the path, in a process of its own. Prints seconds."""

import statistics
import sys
import time

import numpy as np

from desat.core import analyse, correct_current, read


def seconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


if __name__ == "__main__":
    if sys.argv[1] in ("desat", "paper"):
        windows = np.load(sys.argv[2])
        print(
            statistics.median(
                seconds(lambda own=own: correct_current(own, 4000, 50, method=sys.argv[1]), 15) for own in windows
            )
        )
    else:
        records = [read(path) for path in sys.argv[1:]]
        print(sum(seconds(lambda own=own: analyse(own).channels, 3) for own in records))
