import numpy as np
import pytest

from desat.core import read
from desat.models.simulation import cases
from desat.models.simulation.cores import KNEE_WB, Core, Transformer
from desat.models.simulation.demo import demo_record
from desat.resources import DEMO_RECORD

STEP_S = 1 / 32000


@pytest.mark.parametrize("core", Core)
@pytest.mark.parametrize("remanence", [-0.5, 0, 0.5])
def test_a_direct_current_saturates_when_its_volt_seconds_fill_the_core(core, remanence):
    secondary = Transformer(core, 2.0, 0, remanence).secondary(np.full(3000, 50.0), STEP_S)
    filled = 2.0 * secondary[: np.argmax(secondary < 45)].sum() * STEP_S / KNEE_WB + remanence
    assert secondary[10] == pytest.approx(50, abs=0.2)
    assert 1.0 < filled < 1.2
    assert secondary[-1] < 1


def test_only_jiles_atherton_keeps_its_flux():
    pulse = np.concatenate([np.full(320, 50.0), np.zeros(32000)])
    for core, keeps in ((Core.JILES_ATHERTON, True), (Core.LUCAS, False)):
        secondary = Transformer(core, 2000.0, 0).secondary(pulse / 1000, STEP_S)
        assert (2000 * secondary.sum() * STEP_S > 0.3) == keeps


@pytest.mark.parametrize("kind", cases.FAULT_KINDS)
def test_cases_are_seeded(kind):
    first, again, other = (cases.fault_case(np.random.default_rng(seed), kind).measured for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_bundled_demo_is_the_simulators_and_says_so():
    bundled = read(DEMO_RECORD)
    assert "Simulated" in bundled.station
    for stored, fresh in zip(bundled.analog, demo_record()[0].analog, strict=True):
        assert stored.values == pytest.approx(fresh.values, abs=0.02)
