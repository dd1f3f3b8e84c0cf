"""The words that decide which value is the event and which level the reference."""

# Spellings of one truth value. They merge only if a column holds nothing else, so
# that the N of N/S and the F of F/M stay labels.
TRUE = {1.0, "true", "t", "yes", "y"}
FALSE = {0.0, "false", "f", "no", "n"}

_PRESENT = {1.0, "true", "yes", "positive", "pos", "present"}
_ABSENT = {0.0, "false", "no", "negative", "neg", "absent", "none"}

EVENT = _PRESENT | {"case", "cases", "event"}
NON_EVENT = _ABSENT | {
    "control",
    "controls",
    "noncase",
    "non-case",
    "no event",
    "nonevent",
    "non-event",
}
EXPOSED = _PRESENT | {"exposed", "treated", "treatment", "drug", "active", "vaccinated"}
REFERENCE = _ABSENT | {
    "control",
    "controls",
    "never",
    "non-exposed",
    "nonexposed",
    "not exposed",
    "placebo",
    "reference",
    "unexposed",
    "untreated",
    "unvaccinated",
}

# What `astype(str)` and other programs write in place of a missing value.
LOOKS_MISSING = {"nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "."}
