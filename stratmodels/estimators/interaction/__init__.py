"""The joint effects of two exposures, and their interaction."""
