"""A formula and a frame become counts."""
