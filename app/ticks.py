"""Where an axis is labelled."""

import math


def round_ticks(low: float, high: float, most: float) -> list[float]:
    """Round values between `low` and `high`, in at most `most` steps."""
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = next((power * size for size in (1, 2, 2.5, 4, 5) if power * size >= rough), 10 * power)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
