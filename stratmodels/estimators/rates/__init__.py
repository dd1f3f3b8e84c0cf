"""The rates of populations, standardized directly or indirectly."""
