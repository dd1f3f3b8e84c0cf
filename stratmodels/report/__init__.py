"""Summaries, exports and plots, which compute no statistic. Internal."""
