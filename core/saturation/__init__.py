"""Currents in, rebuilt currents out: `detect` the wrong samples, `fit` the true current, `judge` the fit, `rebuild`.

`correct` is the door. It works on a set's phases together; a lone current is a set of one.
"""
