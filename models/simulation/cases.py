"""Seeded simulated cases: a primary current through a CT and a recorder, with the truth kept."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from desat.core.numerics import Floats, Mask
from desat.models.simulation.cores import KNEE_WB, Core, Transformer
from desat.models.simulation.faults import Traits, paper_fault, whole_fault
from desat.models.simulation.loads import LOADS
from desat.models.simulation.primary import STEPS_PER_CYCLE, Primary, log_uniform
from desat.models.simulation.recorder import Recorder, any_recorder

FAULT_KINDS = ("plain", "reclose", "harmonic", "decaying-ac", "evolving", "rough")
HEALTHY_KINDS = ("fault", *LOADS)
PAPER_LABEL_LEVEL = 0.05
PAPER_WINDOWS_S = (0.01, 0.02, 0.04, 0.06)

# The paper's Table II.
_SYSTEM_TIME_CONSTANTS_S = np.arange(50, 301, 10) / 1000
_FAULT_ANGLES = np.radians(np.arange(0, 331, 15))
_FAULT_RESISTANCES_OHM = (0, 1, 10, 50, 100)
_CT_TIME_CONSTANTS_S = (0.5, 0.75, 1, 1.25, 1.5, 1.75, 2)
_REMANENCES = (-0.8, -0.4, -0.2, 0, 0.2, 0.4, 0.8)
# Not in the paper: the 220 kV source's reactance, and the chord inductance that turns T2 into a burden.
_SOURCE_REACTANCES_OHM = (3.0, 12.0)
_CHORD_INDUCTANCE_H = 2.0


@dataclass(frozen=True)
class Case:
    frequency_hz: float
    cycles: Floats
    true: Floats
    clean: Floats
    """The CT's output before noise."""
    measured: Floats
    primary: Primary
    recorder: Recorder
    offset: float = 0.0
    """The input's standing offset, which all three currents include."""

    @property
    def sample_rate_hz(self) -> float:
        return self.recorder.samples_per_cycle * self.frequency_hz

    @property
    def saturated(self) -> Mask:
        """The paper's equation 6."""
        return np.abs(self.true - self.clean) >= PAPER_LABEL_LEVEL * np.abs(self.true - self.offset).max()

    def window(self, part: slice) -> "Case":
        return replace(
            self, cycles=self.cycles[part], true=self.true[part], clean=self.clean[part], measured=self.measured[part]
        )


def record_case(
    rng: Generator, primary: Primary, peak_a: float, ct: Transformer | None, recorder: Recorder, frequency_hz: float
) -> Case:
    """`ct` is None for an ideal CT."""
    true = primary.current * peak_a
    secondary = true if ct is None else ct.secondary(true, 1 / (frequency_hz * STEPS_PER_CYCLE))
    cycles, (true, clean) = recorder.sample(np.array([true, secondary]))
    return Case(frequency_hz, cycles, true, clean, recorder.digitise(rng, clean), primary, recorder)


def any_transformer(rng: Generator, impedance_ohm: float, frequency_hz: float, core: Core | None = None) -> Transformer:
    power_factor = rng.choice([1, rng.uniform(0.8, 1), rng.uniform(0.45, 1)], p=[0.25, 0.3, 0.45])
    exponent = rng.uniform(14, 30) if rng.random() < 0.7 else rng.uniform(5, 14)
    core = Core(int(rng.integers(3))) if core is None else core
    # A soft power law has no hysteresis to hold a high remanence.
    remanence = rng.uniform(-0.85, 0.85) * (min(1, exponent / 16) if core == Core.POWER_LAW else 1)
    return Transformer(
        core=core,
        resistance_ohm=impedance_ohm * power_factor,
        inductance_h=impedance_ohm * np.sqrt(1 - power_factor**2) / (2 * np.pi * frequency_hz),
        remanence=remanence,
        exponent=exponent,
        pinning_a_per_m=rng.uniform(16, 22),
        loss_siemens=0 if core == Core.JILES_ATHERTON else log_uniform(rng, 1e-4, 4e-3) / impedance_ohm,
    )


def burden_for(severity: float, peak_a: float, frequency_hz: float) -> float:
    """The impedance that gives Ks = omega * knee flux / (|Z| * peak). Below 1, AC alone saturates."""
    return 2 * np.pi * frequency_hz * KNEE_WB / (severity * peak_a)


def paper_case(rng: Generator, core: Core, snr_db: float | None = None, window_s: float = 0.1) -> Case:
    """One point of the paper's Table II, at 50 Hz and 4 kHz."""
    impedance = np.hypot(rng.choice(_FAULT_RESISTANCES_OHM), log_uniform(rng, *_SOURCE_REACTANCES_OHM))
    peak_a = 220e3 * np.sqrt(2 / 3) / impedance / 400
    ct = any_transformer(rng, 1.0, 50, core)
    scale = _CHORD_INDUCTANCE_H / rng.choice(_CT_TIME_CONSTANTS_S) / ct.resistance_ohm
    ct = replace(
        ct,
        resistance_ohm=ct.resistance_ohm * scale,
        inductance_h=ct.inductance_h * scale,
        loss_siemens=ct.loss_siemens / scale,
        remanence=rng.choice(_REMANENCES),
    )
    primary = paper_fault(50 * window_s, rng.choice(_FAULT_ANGLES), 50 * rng.choice(_SYSTEM_TIME_CONSTANTS_S))
    return record_case(rng, primary, peak_a, ct, Recorder(80, snr_db=snr_db), 50)


def traits_of(rng: Generator, kind: str) -> Traits:
    if kind == "rough":
        reclose, harmonic, decaying_ac, evolving = (bool(flag) for flag in rng.random(4) < (0.15, 0.2, 0.2, 0.45))
        return Traits(reclose, harmonic, decaying_ac, evolving, rough=True)
    return Traits(kind == "reclose", kind == "harmonic", kind == "decaying-ac", kind == "evolving")


def stressed_case(rng: Generator, primary: Primary, recorder: Recorder) -> Case:
    """Pass a current through a CT that is likely to saturate on it."""
    frequency_hz, peak_a = float(rng.choice([50, 60])), log_uniform(rng, 8, 220)
    severity = log_uniform(rng, 0.3, 1.2) if rng.random() < 0.14 else log_uniform(rng, 1, 13)
    ct = any_transformer(rng, burden_for(severity, peak_a, frequency_hz), frequency_hz)
    return record_case(rng, primary, peak_a, ct, recorder, frequency_hz)


def fault_case(rng: Generator, kind: str) -> Case:
    """A whole record of one of FAULT_KINDS."""
    traits = traits_of(rng, kind)
    return stressed_case(rng, whole_fault(rng, 42 if traits.reclose else 22, traits), any_recorder(rng, traits.rough))


def healthy_case(rng: Generator, kind: str) -> Case:
    """One of HEALTHY_KINDS through a CT that does not saturate."""
    if kind == "fault":
        traits = traits_of(rng, "rough" if rng.random() < 0.6 else str(rng.choice(FAULT_KINDS)))
        primary, recorder = whole_fault(rng, 42 if traits.reclose else 22, traits), any_recorder(rng, traits.rough)
    else:
        primary, recorder = LOADS[kind](rng, 22), any_recorder(rng, rng.random() < 0.6)
    if recorder.coupling_cycles and rng.random() < 0.25:
        recorder = replace(recorder, coupling_cycles=log_uniform(rng, 1.5, 8))  # a gapped core sheds DC this fast
    if kind == "idle" or rng.random() < 0.08:
        recorder = replace(recorder, levels=log_uniform(rng, 0.7, 100), snr_db=rng.uniform(10, 40))
    return record_case(rng, primary, 10.0, None, recorder, float(rng.choice([50, 60])))
