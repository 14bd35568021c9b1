"""Step 3: rebuild the current with its band, and decide whether it may replace the recorded samples."""

from desat.core.saturation.judge.episodes import JudgedEpisode, judge_episode, unfollowed

__all__ = ["JudgedEpisode", "judge_episode", "unfollowed"]
