"""Every generic element, by its name in a review."""

from desat.core.protection.differential import DIFFERENTIAL
from desat.core.protection.distance import DISTANCE
from desat.core.protection.overcurrent import OVERCURRENT
from desat.core.protection.restricted_earth_fault import EARTH_FAULT

ELEMENTS = {element.name: element for element in (DIFFERENTIAL, EARTH_FAULT, DISTANCE, OVERCURRENT)}
