"""Where an axis is labelled."""

import math


def round_ticks(low: float, high: float, most: float) -> list[float]:
    """Round values between `low` and `high`, in at most `most` steps unless one lone tick would give no scale."""
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    steps = [power * size for size in (0.5, 1, 2, 2.5, 4, 5, 10)]

    def multiples(step: float) -> list[float]:
        return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]

    finest = next((at for at, step in enumerate(steps) if step >= rough), len(steps) - 1)
    return next((ticks for step in steps[finest::-1] if len(ticks := multiples(step)) > 1), multiples(steps[0]))
