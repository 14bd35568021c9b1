"""Currents in, rebuilt currents out. Each step is a folder, whose `__init__` is its door.

    detect/    detect_saturation   currents         -> Stretch          which samples are wrong
    fit/       fitted_windows      Stretch          -> FittedWindow     what the true current was
    assess/    assess_window       FittedWindow     -> AssessedWindow   its band, and its `assessment`
    replace/   segments_of         AssessedWindow   -> Segment          under the analyst's decisions

`correct_set` takes a set's phases through the steps; a lone current is a set of one. `correct_record` does so for
every set of a record. `published_recipe` stands in for the fit and the assessment, and `results` holds what comes out.
"""
