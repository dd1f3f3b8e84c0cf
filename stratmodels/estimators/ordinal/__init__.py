"""An outcome with several levels, compared between groups within strata."""
