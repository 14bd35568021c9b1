"""One fit for all the CTs of a three-wire circuit through a long event: a motor's start, or a transformer's inrush.

Time t is in cycles from the event's onset, and currents are shares of its peak. With k a CT:

    y_k       the recorded current, without its standing offset and with the DC that the recorder's input lost
    z         the primary current's space vector, which all CTs share; n_k turns it into CT k's current
    lambda_k  Int(y_k) + (X/R) y_k + (neutral lead's share) Int(y_a + y_b + y_c) + a slow drift     cores.py
    g_k       the CT's excitation curve, which may have any shape that rises ever more steeply      cores.py

    y_k + g_k(lambda_k) + u_k = n_k z                   z = B theta + r                             primary.py

Since the n_k span only two dimensions, this is Kirchhoff's law: the phases add up to nothing, and two sets in series
carry one current. B is a waveform model. u is what the curve misses, and r what the waveform misses. Their variances
are learned at each sample, so the law, the waveform and the curve each count where they are right. The fit alternates
between them and a damped Gauss-Newton step (problem.py). The correction is g + u.

A sum that no curve explains is a real current. Those cycles are left to the staged fit (outcome.py).
"""

from desat.core.correction.joint.outcome import JointPart, fit_jointly

__all__ = ["JointPart", "fit_jointly"]
