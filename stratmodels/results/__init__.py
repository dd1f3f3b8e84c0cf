"""The public result classes: check the arguments, call down, put labels on."""
