"""Other makers' transformer differential relays. Each is a row of this table over the one differential element."""

import math
from dataclasses import dataclass
from typing import Literal

from desat.core.protection.elements.differential import Across, Restraint, Shape


@dataclass(frozen=True)
class Make:
    """How one relay restrains, and what it calls its settings."""

    restraint: Restraint
    shape: Shape
    settings: dict[str, tuple[str, float | None]]
    """For each of `TransformerSettings`' fields that it has: the maker's name, and the usual value. None is off."""
    saturation_logic: str
    """What it has for saturated CTs and inrush that is not modelled."""
    second_blocks: Across
    unrotated: Literal["the first winding", "D", "Y"] = "the first winding"
    """The winding whose currents are not turned: the first of that connection."""
    has_common_restraint: bool = False
    is_in_ct_ratings: bool = False
    """One per unit is the rating of the CT with the least to spare, and not the transformer's."""
    fifth_blocks: Across = "its own phase"
    across_cycles: float = math.inf
    """For how long a harmonic in one phase blocks the others."""
    fifth_released_above: float = math.inf
    """The differential current, in per unit, from which the fifth harmonic blocks nothing."""
    removes_all_zero_sequence: bool = False
    """The others remove it only from a winding that is earthed."""


MAKERS = "GE, Siemens, ABB or MiCOM"
"""The makers of the relays below, as the window names them."""
MAKES = {
    "GE T60": Make(
        "largest",
        "through the origin",
        {
            "pickup": ("PICKUP", 0.1),
            "slope": ("SLOPE 1", 0.25),
            "first_knee": ("BREAK 1", 2.0),
            "knee": ("BREAK 2", 8.0),
            "second_slope": ("SLOPE 2", 1.0),
            "unrestrained": ("INST DIFFERENTIAL", 8.0),
            "second_harmonic": ("INRUSH INHIBIT LEVEL", 0.2),
            "fifth_harmonic": ("OVEREXCITN INHIBIT LEVEL", None),
        },
        "the T60's adaptive second-harmonic inhibit",
        "its own phase",
        unrotated="D",
        is_in_ct_ratings=True,
    ),
    "Siemens 7UT6": Make(
        "sum",
        "base points",
        {
            "pickup": ("I-DIFF>", 0.2),
            "slope": ("SLOPE 1", 0.25),
            "first_knee": ("BASE POINT 1", 0.0),
            "knee": ("BASE POINT 2", 2.5),
            "second_slope": ("SLOPE 2", 0.5),
            "unrestrained": ("I-DIFF>>", 7.5),
            "second_harmonic": ("2. HARMONIC", 0.15),
            "fifth_harmonic": ("n. HARMONIC (fifth)", None),
        },
        "the 7UT6's add-on stabilisation",
        "all phases",
        across_cycles=3,
        fifth_released_above=1.5,
    ),
    "ABB RET670": Make(
        "largest",
        "sections",
        {
            "pickup": ("IdMin", 0.3),
            "slope": ("SlopeSection2", 0.4),
            "first_knee": ("EndSection1", 1.25),
            "knee": ("EndSection2", 3.0),
            "second_slope": ("SlopeSection3", 0.8),
            "unrestrained": ("IdUnre", 10.0),
            "second_harmonic": ("I2/I1Ratio", 0.15),
            "fifth_harmonic": ("I5/I1Ratio", 0.25),
        },
        "the RET670's negative-sequence discriminator and waveform block",
        "all phases",
        unrotated="Y",
        fifth_blocks="all phases",
        removes_all_zero_sequence=True,
        has_common_restraint=True,
    ),
    "MiCOM P64x": Make(
        "half the sum",
        "joined",
        {
            "pickup": ("Is1", 0.2),
            "slope": ("K1", 0.3),
            "knee": ("Is2", 1.0),
            "second_slope": ("K2", 0.8),
            "unrestrained": ("Is-HS2", 32.0),
            "second_harmonic": ("Ih(2)%>", 0.2),
            "fifth_harmonic": ("Ih(5)%>", 0.35),
        },
        "the P64x's transient bias, Is-HS1 and saturation detectors",
        "all phases",
        has_common_restraint=True,
    ),
}
