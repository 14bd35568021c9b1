"""State a fitted stage in an engineer's terms."""

import math

import numpy as np

from desat.core.saturation.fit.search import StageModel
from desat.core.saturation.fit.waveform import COSINE, DRIFT, LOG_DECAY, OFFSET, SINE
from desat.core.saturation.results import StageFit

_MARGIN_SIGMAS = 3


def stage_fit(model: StageModel, peak: float, frequency_hz: float) -> StageFit:
    cosine, sine, offset = (float(model.parameters[at]) for at in (COSINE, SINE, OFFSET))
    amplitude, angle = math.hypot(cosine, sine), math.atan2(-sine, cosine)
    along, across = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    variances = (along @ model.covariance[:2, :2] @ along, across @ model.covariance[:2, :2] @ across)
    amplitude_margin, across_margin, decay_margin = (
        _MARGIN_SIGMAS * math.sqrt(max(variance, 0))
        for variance in (*variances, model.covariance[LOG_DECAY, LOG_DECAY])
    )
    decay_cycles = math.exp(-max(float(model.parameters[LOG_DECAY]), -20))
    decay_known = abs(offset) > 0.03 * amplitude and decay_margin < 1
    return StageFit(
        start_s=model.stage.start / frequency_hz,
        end_s=model.stage.end / frequency_hz,
        amplitude=peak * amplitude,
        amplitude_margin=peak * amplitude_margin,
        angle_deg=math.degrees(angle),
        angle_margin_deg=math.degrees(math.atan2(across_margin, amplitude)),
        dc_offset=peak * offset,
        time_constant_s=decay_cycles / frequency_hz if decay_known else None,
        time_constant_margin_s=decay_margin * decay_cycles / frequency_hz if decay_known else None,
        x_over_r=2 * math.pi * decay_cycles if decay_known else None,
        frequency_hz=frequency_hz * (1 + float(model.parameters[DRIFT])),
        residual=peak * model.residual,
        refinements=model.refinements,
    )
