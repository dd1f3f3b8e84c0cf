"""The mathematics: pure functions of (M, K) arrays. Internal."""
