"""The 90 % band around a rebuilt current."""

import numpy as np

from desat.core.arrays import Floats
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.search import EventFit

NORMAL_90 = 1.645
"""Standard deviations that hold 90 % of a normal error."""
# The fit's covariance alone is too narrow: it knows nothing of what the model lacks.
# These weights, one for each of `doubts`, come from tests/benchmarks/calibrate_band.py.
WEIGHTS = np.array([3.2, 2.0, 0.9, 0.021, 0.0021, 0.0022, 1.1])


def doubts(evidence: Evidence, fit: EventFit, fit_share: Floats) -> Floats:
    """A row for each sign of a wrong estimate. `fit_share` is the fit's weight against the network's."""
    missing = np.abs(fit.current - evidence.current)
    disagreement = np.abs(fit.current - evidence.current - evidence.missing)
    return np.array(
        [
            np.sqrt(np.maximum(fit.variance, 0)),
            np.sqrt(fit_share * fit.misfit),
            fit.residual,
            evidence.spread,
            np.ones(len(missing)),
            missing,
            (1 - fit_share) * disagreement,
        ]
    )


def half_width(rows: Floats) -> Floats:
    return np.sqrt(WEIGHTS**2 @ rows**2)
