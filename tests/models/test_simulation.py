import numpy as np
import pytest

from desat.core.records.formats.reader import read
from desat.models.simulation import cases
from desat.models.simulation.cores import KNEE_WB, Core, Transformer
from desat.models.simulation.demo import demo_record
from desat.models.simulation.transformer_demo import transformer_record
from desat.resources import DEMO_RECORD, TRANSFORMER_DEMO
from tests.builders import rms_error
from tests.stations import cts, line_fault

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


@pytest.mark.parametrize(("path", "simulate"), [(DEMO_RECORD, demo_record), (TRANSFORMER_DEMO, transformer_record)])
def test_the_bundled_demos_are_the_simulators_and_say_so(path, simulate):
    bundled = read(path)
    assert "Simulated" in bundled.station
    for stored, fresh in zip(bundled.analog, simulate()[0].analog, strict=True):
        assert rms_error(stored.values, fresh.values) < 0.02


def test_a_faults_steady_current_is_the_sequence_networks():
    def towards_fault(near, far, line):
        here, there = near + 0.2 * line, far + 0.8 * line
        return here * there / (here + there)

    fault = line_fault("AG", ohm=0.0)
    positive, zero = towards_fault(0.3 + 8j, 1 + 20j, 3 + 40j), towards_fault(0.6 + 12j, 2 + 30j, 25 + 120j)
    simulated = abs(sum(end.switchings[0][1][0] for end in (fault.local, fault.remote)))
    assert simulated == pytest.approx(3 * 220e3 * np.sqrt(2 / 3) / abs(2 * positive + zero), rel=0.01)


def test_a_neutral_lead_can_saturate_a_sound_phases_ct():
    currents = line_fault("AG", 0.02).local.currents / 200
    errors = [
        np.abs(cts(2, neutral_share=own, remanences=(-0.8, 0.8, 0.8)).secondary(currents, 50) - currents)[1:].max()
        for own in (0, 0.9)
    ]
    assert errors[0] < 0.2 < 2 < errors[1]
