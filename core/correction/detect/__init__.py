"""Step 1: find the samples that a CT or the recorder got wrong."""

from desat.core.correction.detect.stretches import Currents, Stretch, detect_saturation

__all__ = ["Currents", "Stretch", "detect_saturation"]
