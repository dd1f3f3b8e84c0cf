"""A formula's terms, and the columns that they read."""
