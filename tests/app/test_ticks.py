import numpy as np
import pytest

from desat.app.ticks import round_ticks


@pytest.mark.parametrize(
    ("low", "high", "most", "expected"),
    [
        (-3, 103, 5, [0, 25, 50, 75, 100]),
        (-190, 190, 2.6, [-100, 0, 100]),
        (-15_000, 19_000, 2.6, [-10_000, 0, 10_000]),
    ],
)
def test_ticks_are_round(low, high, most, expected):
    assert round_ticks(low, high, most) == expected


def test_the_lowest_lane_still_shows_its_scale():
    rng = np.random.default_rng(0)
    for low, span in zip(rng.normal(size=500), 10 ** rng.uniform(-3, 5, 500), strict=True):
        ticks = round_ticks(low * span, (low + 1) * span, 2)
        assert 2 <= len(ticks) <= 4
        assert low * span <= ticks[0] < ticks[-1] <= (low + 1) * span
