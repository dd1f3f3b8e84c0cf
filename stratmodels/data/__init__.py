"""A frame or arrays become `Tables`. Internal."""
