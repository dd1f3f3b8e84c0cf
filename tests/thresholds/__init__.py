"""Data just on each side of every threshold. No test here imports a constant."""
