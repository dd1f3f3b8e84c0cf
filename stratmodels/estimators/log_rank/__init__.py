"""Time to an event: the stratified log-rank test and the hazard ratio."""
