"""The least standard CT behind which a relay would have operated correctly. Each answer was run through the what-if."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from desat.core.ct_sizing.nameplate import Nameplate, remanence_of, standard_classes
from desat.core.ct_sizing.settings import CtData, WhatIf

_MARGINS = (1.25, 1.5, 2, 3, 4, 6, 8, 12, 16)
"""The multiples of the present knee that are tried where the burden is not known."""


def least_ct_words(data: CtData, plate: Nameplate | None, rated_a: float, suffices: Callable[[WhatIf], bool]) -> str:
    """Return the least CT that suffices, with no remanence and with its class's own.

    `suffices` replays the relay behind a changed CT. Empty if the record cannot say.
    """
    if not data.burden_ohm:
        found = _least([WhatIf(margin) for margin in _MARGINS], suffices)
        if found is None:
            return ""
        return (
            f"The relay would have operated correctly with {found.margin:g} times the CTs' knee voltage. "
            "Enter the burden to get a standard class."
        )
    classes, remanence = standard_classes(plate, rated_a), remanence_of(plate)
    plain, remanent = (
        _least([WhatIf(accuracy_class=name, remanence=share) for name in classes], suffices)
        for share in (0.0, remanence)
    )
    at_the_burden = f"at a burden of {data.burden_ohm:g} Ω"
    if plain is None:
        return f"No standard CT up to {classes[-1]} was shown to make the relay operate correctly {at_the_burden}."
    then = remanent.accuracy_class if remanent else f"none up to {classes[-1]}"
    return (
        f"Least standard CT for correct operation {at_the_burden}: {plain.accuracy_class} with no remanence; "
        f"{then} with {100 * remanence:.0f} % remanence."
    )


def _least(changes: Sequence[WhatIf], suffices: Callable[[WhatIf], bool]) -> WhatIf | None:
    """Return the first of these ever larger CTs that suffices."""
    at = bisect_left(changes, True, key=suffices)
    return changes[at] if at < len(changes) else None
