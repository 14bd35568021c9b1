"""An SEL relay's measuring elements, after its instruction manuals. Each gives a bit at every processing tick."""

import cmath
import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np

from desat.core.measuring.loops import LOOPS, loop_quantities, residual_compensation
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats, Mask
from desat.core.protection.characteristics import in_mho, inverse_travel, sel_curve, sequence_impedance
from desat.core.protection.replay import lasting
from desat.core.protection.sel_inputs import RelayPhasors
from desat.core.trip_logic.enabled import InverseTime, Quantity, RelayZone
from desat.core.trip_logic.scheme import Scheme, measured

_DIRECTION_CYCLES, _ZONE_CYCLES = 0.5, 0.25
"""Security counts. The manuals give no figures, so these are desat's."""
_FORWARD_A, _REVERSE_A, _RESTRAINT, _LEAST_LOOP_A = 0.5, 0.25, 0.1, 0.1
"""The factory's values of 50FP, 50RP and a2, and the least current in a loop, where the settings hide them."""
_SELECTED_WITHIN = np.radians(60)


class RelayElements:
    def __init__(self, scheme: Scheme, phasors: RelayPhasors, recorded: Mapping[str, Floats]) -> None:
        """`recorded` gives the supervision that is not modelled: loss of potential, open poles, load and swings."""
        self.scheme, self.settings, self.phasors, self._recorded = scheme, scheme.settings, phasors, recorded
        self.line = cmath.rect(self.settings.positive("Z1MAG") or 1, math.radians(self.settings.number("Z1ANG") or 85))
        self.angle = self.line / abs(self.line)

    def bits(self) -> dict[str, Floats]:
        found: dict[str, Mask] = {}
        for level in self.scheme.enabled.overcurrents:
            if (size := self.phasors.magnitude(level.quantity)) is not None:
                found[measured(level.bit)] = size > level.pickup
        if self.phasors.voltages is not None and "Z1ANG" in self.settings:
            found |= self._directions | {zone.bit: self._zone(zone) for zone in self.scheme.enabled.zones}
        return {name: bit * 1.0 for name, bit in found.items()}

    def curves(self) -> dict[str, Callable[[Mask], Mask]]:
        def timed(level: InverseTime, size: Floats, picked_up: Mask) -> Mask:
            curve = sel_curve(level.curve, self.settings.series)
            travel = inverse_travel(
                self.phasors.time_s,
                size / level.pickup,
                picked_up,
                curve,
                level.dial,
                resets_slowly=level.resets_slowly,
            )
            return travel >= 1

        return {
            level.timed_bit: partial(timed, level, size)
            for level in self.scheme.enabled.overcurrents
            if isinstance(level, InverseTime) and (size := self.phasors.magnitude(level.quantity)) is not None
        }

    def quantities(self) -> dict[str, Floats]:
        """The analog quantities that equations compare most, in secondary amperes."""
        names: dict[str, Quantity] = {
            "LIAFM": "A",
            "LIBFM": "B",
            "LICFM": "C",
            "LIMAXM": "P",
            "LIGFIM": "G",
            "L3I2FIM": "Q",
        }
        return {
            name: size for name, quantity in names.items() if (size := self.phasors.magnitude(quantity)) is not None
        }

    def _on(self, *names: str) -> Mask:
        return np.any(
            [np.zeros(len(self.phasors.time_s)), *(self._recorded[k] for k in names if k in self._recorded)], 0
        )

    def _held(self, condition: Mask, cycles: float) -> Mask:
        return lasting(self.phasors.time_s, condition, cycles / self.phasors.frequency_hz)

    def _ways(self, order: int) -> tuple[Mask, Mask]:
        """Forward and reverse, by the negative sequence (2) or the zero sequence (0)."""
        settings, current, voltage = (
            self.settings,
            self.phasors.current_sequences[order],
            self.phasors.voltage_sequences[order],
        )
        angle = cmath.rect(1, math.radians(settings.number("Z0ANG") or 80)) if order == 0 else self.angle
        impedance, size = sequence_impedance(voltage, current, angle), np.abs(voltage) / (np.abs(current) + 1e-30)
        forward = settings.number(f"Z{order}F")
        forward = (settings.positive("Z1MAG" if order else "Z0MAG") or 0) / 2 if forward is None else forward
        reverse = forward + 0.1 if (stated := settings.number(f"Z{order}R")) is None else stated
        letter, amperes = "Q" if order else "G", 3 * np.abs(current)
        enough = np.abs(current) > (settings.positive(f"A{order}") or _RESTRAINT) * np.abs(
            self.phasors.current_sequences[1]
        )
        enough &= ~self._on("LOP", "ILOP", "SPO", "3PO")
        ahead = impedance < (1.25 if forward > 0 else 0.75) * forward - 0.25 * size
        behind = impedance > (1.25 if reverse < 0 else 0.75) * reverse + 0.25 * size
        ahead &= amperes > (settings.positive("50FP", f"50{letter}FP") or _FORWARD_A)
        behind &= amperes > (settings.positive("50RP", f"50{letter}RP") or _REVERSE_A)
        return self._held(ahead & enough, _DIRECTION_CYCLES), self._held(behind & enough, _DIRECTION_CYCLES)

    @cached_property
    def _has_ground(self) -> Mask:
        zero, positive, _ = np.abs(self.phasors.current_sequences)
        return (3 * zero > (self.settings.positive("50RP", "50GRP") or _REVERSE_A)) & (
            zero > 0.5 * (self.settings.positive("A0") or _RESTRAINT) * positive
        )

    @cached_property
    def _is_unbalanced(self) -> Mask:
        _, positive, negative = np.abs(self.phasors.current_sequences)
        return negative > (self.settings.positive("A2") or _RESTRAINT) * positive

    @cached_property
    def _directions(self) -> dict[str, Mask]:
        """The ground elements go by the first of ORDER that decides."""
        negative, order = self._ways(2), self.settings.text("ORDER") or "QV"
        ground = [np.zeros(len(self.phasors.time_s), bool)] * 2
        for forward, reverse in (negative if letter == "Q" else self._ways(0) for letter in order if letter in "QV"):
            is_open = ~(ground[0] | ground[1]) & self._has_ground
            ground = [ground[0] | (forward & is_open), ground[1] | (reverse & is_open)]
        torque = sequence_impedance(self.phasors.memory[0], self.phasors.current_sequences[1], self.angle)
        balanced = ~self._is_unbalanced & ~self._on("LOP", "ILOP", "ZLOAD")
        phase = [
            way | self._held(balanced & (sign * torque > 0), _DIRECTION_CYCLES)
            for way, sign in zip(negative, (1, -1), strict=True)
        ]
        return {
            f"32{letter}{way}": bit
            for letter, bits in zip("QGP", (negative, ground, phase), strict=True)
            for way, bit in zip("FR", bits, strict=True)
        }

    @cached_property
    def _selected(self) -> Mask:
        """For each phase: its I2 lies with I0, as in a fault of that phase to ground, or of the other two."""
        zero, _, negative = self.phasors.current_sequences
        return np.abs(np.angle(negative * self.phasors.turns.conj() * zero.conj())) < _SELECTED_WITHIN

    def k0(self, zone: RelayZone) -> complex:
        suffix = "1" if zone.number == 1 else "R" if zone.is_reverse else ""
        size, angle = (
            self.settings.number(f"K0M{suffix}", "K0M", "K0M1"),
            self.settings.number(f"K0A{suffix}", "K0A", "K0A1"),
        )
        if size is not None:
            return cmath.rect(size, math.radians(angle or 0))
        zero = cmath.rect(
            self.settings.positive("Z0MAG") or abs(self.line), math.radians(self.settings.number("Z0ANG") or 80)
        )
        return residual_compensation(self.line, zero)

    def _zone(self, zone: RelayZone) -> Mask:
        assert self.phasors.voltages is not None
        phasors, sign, way = self.phasors, -1 if zone.is_reverse else 1, "R" if zone.is_reverse else "F"
        inside = np.zeros(len(phasors.time_s), bool)
        for at, loop in enumerate(LOOPS[:3] if zone.is_ground else LOOPS[3:]):
            voltage, current = loop_quantities(loop, self.phasors.voltages, sign * phasors.currents, self.k0(zone))
            polarising = loop_quantities(loop, phasors.memory, phasors.currents, 0)[0]
            within = np.zeros(len(inside), bool)
            if zone.mho:
                within = in_mho(voltage, current, polarising, zone.mho * self.angle)
            if zone.reactance and zone.resistance:
                within |= self._in_quadrilateral(zone, at, voltage, current, sign)
            selected = self._selected[at] if zone.is_ground else self._selected[(at + 2) % 3] | ~self._has_ground
            if zone.is_ground:
                # The angle fits a fault of the other two phases too. The loop with the lower impedance has the fault.
                rival = loop_quantities(LOOPS[3 + (at + 1) % 3], self.phasors.voltages, phasors.currents, 0)
                selected = selected & (np.abs(voltage * rival[1]) < np.abs(rival[0] * current))
            is_open = self._on(*(f"SPO{letter}" for letter in loop.rstrip("G")))
            inside |= (
                within
                & selected
                & (np.abs(current) > _LEAST_LOOP_A)
                & ~is_open
                & self._is_released(zone, voltage, current)
            )
        supervised = self._directions[f"32{'G' if zone.is_ground else 'P'}{way}"] & ~self._on(
            "LOP", "ILOP", "3PO", f"OSB{zone.number}"
        )
        return self._held(inside, _ZONE_CYCLES) & supervised

    def _in_quadrilateral(self, zone: RelayZone, phase: int, voltage: Phasors, current: Phasors, sign: int) -> Mask:
        """Both lines are polarised by what the fault adds, so that load does not tilt them."""
        zero, _, negative = (sign * sequence for sequence in self.phasors.current_sequences)
        negative, drop = negative * self.phasors.turns.conj(), self.angle * current
        fault = 1.5 * (negative[phase] + zero) if zone.is_ground else current
        polarising = negative[phase] - negative[(phase + 1) % 3] * (not zone.is_ground)
        polarising = zero if zone.is_ground and self.settings.text("XGPOL") == "IG" else polarising
        tilt = self.settings.number("TANGG" if zone.is_ground else "TANGP", "TANG", "T") or 0
        polarising = np.where(self._is_unbalanced, polarising, current) * cmath.rect(1, math.radians(tilt))
        with np.errstate(all="ignore"):
            reactance = (voltage * polarising.conj()).imag / (drop * polarising.conj()).imag
            resistance = (voltage * drop.conj()).imag / (fault * drop.conj()).imag
        return (reactance < (zone.reactance or 0)) & (np.abs(resistance) < (zone.resistance or 0))

    def _is_released(self, zone: RelayZone, voltage: Phasors, current: Phasors) -> Mask:
        """With a series capacitor, zone 1 waits until the voltage is under that of a fault just beyond it."""
        capacitor = self.settings.positive("XC") if self.settings.text("ESERCMP") == "Y" and zone.number == 1 else None
        limit = np.abs(current * (self.line - 1j * capacitor)) if capacitor else np.inf
        return (np.abs(voltage) < limit) & ~(self._on("CVTBL") & (zone.number == 1))
