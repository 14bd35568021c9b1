"""Kirchhoff's current law: the sums of currents that a record shows to be zero while heavy current flows.

Load alone proves nothing, since balanced load always sums to zero. Where such a relation is broken:

    in pulses or a lasting offset, at a CT's flux extremes    that CT saturated
    by a current that is no function of any flux              it is real, an earth fault or an internal fault
    only after the correction                                 the correction is wrong, or half done

`find.py` finds the relations, and `enforce.py` holds each correction to them. `balance.py` measures a relation before
and after the correction, for the analyst. The package `joint` fits a long event on them.
"""

from desat.core.correction.relations.find import find_relations
from desat.core.correction.relations.model import CurrentSet, Relation

__all__ = ["CurrentSet", "Relation", "find_relations"]
