"""The generic elements' settings: what is refused, what desat starts from, and the outlines that are drawn."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import DesatError, analyse
from desat.core.investigation import Investigation
from desat.core.protection.elements.alpha_plane import Restraint
from desat.core.protection.elements.distance import mho_outline
from desat.core.protection.makers.generic import ELEMENTS
from desat.core.protection.makers.generic.distance import DistanceSettings, DistanceZone, inside, outline
from desat.core.protection.makers.generic.transformer import TransformerSettings
from desat.core.records.edits import CircuitEdits, Edits, Ratio
from desat.core.review.model import Review
from tests.core.test_transformer_relays import zone
from tests.stations import LINE, channels, line_fault, recorded

RECORD = recorded(line_fault("BG").local, residual=True)[0]
PLATE = TransformerSettings("ABB RET670", 100, "110 110", "YNyn0")


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({}, None),
        ({"zones": ()}, "it needs a zone."),
        ({"zones": (DistanceZone(2000),)}, "the reach must lie between 0.1 and 100000 %, not 200000 %."),
        ({"zones": (DistanceZone(2000),), "reach_in": "secondary ohms"}, "0.001 and 1000 Ω, not 2000 Ω."),
        ({"zones": (DistanceZone(-0.5, 101),)}, "the delay must lie between 0 and 100000 ms, not 101000 ms."),
        ({"k0": 21}, "between 0 and 20"),
    ],
)
def test_a_distance_elements_problem_is_told_in_the_unit_of_its_field(settings, problem):
    found = DistanceSettings(0, **settings).problem()
    assert found is None if problem is None else problem in found


@pytest.mark.parametrize("first", [0, 3])
def test_a_reach_in_secondary_ohms_needs_both_ratios(first):
    ratios = CircuitEdits(ratios=tuple((index, Ratio(1, 1, "P")) for index in range(first, first + 3)))
    review = Review(line=LINE, distance=DistanceSettings(0, reach_in="secondary ohms"))
    with pytest.raises(DesatError, match="needs the CT and VT ratios"):
        Investigation(analyse(RECORD, Edits(circuits=ratios)), review).replay("distance")


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("reach", [3 + 30j, -1 - 10j])
def test_a_zone_is_drawn_where_it_operates(shape, reach):
    settings = DistanceSettings(0, shape, resistance_ohm=12)
    edge, middle = outline(reach, settings), reach / 2
    assert inside(middle + 0.98 * (edge - middle), reach, settings).all()
    assert not inside(middle + 1.02 * (edge - middle), reach, settings).any()


def test_a_mho_is_drawn_from_its_reach_round_through_the_origin():
    assert mho_outline(4j)[[0, 60, 120]] == pytest.approx([4j, 0, 4j])


def test_the_alpha_planes_outline_encloses_what_restrains():
    element = Restraint(1, 6, 195)
    edge = element.outline()
    assert (edge[30], edge[91], edge[-1]) == pytest.approx((-6, -1 / 6, edge[0]))
    assert np.degrees(np.angle(-edge[[0, 60]])) == pytest.approx([-97.5, 97.5])


@pytest.mark.parametrize(
    "lacking", [{"mva": None}, {"kv": "110"}, {"kv": "110 0"}, {"kv": "110 x"}, {"vector_group": ""}]
)
def test_each_part_of_a_transformers_nameplate_is_needed(lacking):
    review = Review().with_settings("transformer", replace(PLATE, **lacking))
    with pytest.raises(DesatError, match="Enter the transformer's rating"):
        Investigation(zone(2, 2), review).replay("transformer")


@pytest.mark.parametrize("cts", ["600:5", "600:5 600", "600:5 600:0", "600:5 600:5 600:5"])
def test_there_must_be_one_whole_ct_ratio_for_each_winding(cts):
    with pytest.raises(DesatError, match="is not 2 CT ratios"):
        Investigation(zone(2, 2), Review().with_settings("transformer", replace(PLATE, cts=cts))).replay("transformer")


def test_restricted_earth_fault_starts_from_a_neutral_that_is_not_the_sum_of_the_phases():
    def start(*analog):
        return Investigation(analyse(replace(RECORD, analog=analog)), Review()).settings_of("earth_fault")

    other = channels("I star point", [np.roll(RECORD.analog[1].raw, 7) - RECORD.analog[0].raw])
    assert (start(*RECORD.analog).neutral, start(*RECORD.analog, *other).neutral) == (6, 7)
    assert start(*RECORD.analog[:6]) is None


def test_overcurrent_starts_on_the_faulted_phase_between_its_load_and_its_fault_current():
    found = Investigation(analyse(RECORD), Review()).settings_of("overcurrent")
    values = RECORD.analog[1].values
    assert isinstance(found, ELEMENTS["overcurrent"].settings)
    assert values[:120].std() < found.pickup < values[240:320].std()
