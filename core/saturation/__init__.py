"""Currents in, rebuilt currents out. Each step is a folder, whose `__init__` is its door.

    detect/    detect_saturation   currents          -> Stretch          which samples are wrong
    fit/       fit_episodes        Stretch           -> FittedEpisode    what the true current was
    judge/     judge_episode       FittedEpisode     -> JudgedEpisode    its band, and whether it may be used
    replace/   segments_of         JudgedEpisode     -> Segment          under the analyst's decisions

`correct_set` takes a set's phases through the steps; a lone current is a set of one. `correct_record` does so for
every set of a record. `published_recipe` stands in for the fit and the judge, and `results` holds what comes out.
"""
