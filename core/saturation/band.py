"""The 90 % band around a rebuilt current."""

import numpy as np

from desat.core.arrays import Floats
from desat.core.saturation.evidence import Evidence
from desat.core.saturation.fit import EventFit

# The fit's covariance alone is too narrow: it knows nothing of what the model lacks.
# These weights, one for each of `doubts`, come from tests/benchmarks/calibrate_band.py.
WEIGHTS = np.array([2.2, 2.2, 1.0, 0.05, 0.1, 0.001, 0.003, 0.1, 1.0])


def doubts(evidence: Evidence, fit: EventFit, fit_share: Floats) -> Floats:
    """A row for each sign of a wrong estimate. `fit_share` is the fit's weight against the network's."""
    missing = np.abs(fit.current - evidence.current)
    disagreement = np.abs(fit.current - evidence.current - evidence.missing)
    return np.array(
        [
            np.sqrt(np.maximum(fit.variance, 0)),
            np.sqrt(fit_share * fit.misfit),
            fit.residual,
            disagreement,
            evidence.spread,
            np.ones(len(missing)),
            missing,
            missing * min(fit.curve_error, 0.2),
            (1 - fit_share) * disagreement,
        ]
    )


def half_width(rows: Floats) -> Floats:
    return np.sqrt(WEIGHTS**2 @ rows**2)
