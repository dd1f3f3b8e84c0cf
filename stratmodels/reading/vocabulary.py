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
KNOWN = EVENT | NON_EVENT | EXPOSED | REFERENCE

# Words that have an order of their own, from least to most.
SCALES: tuple[tuple[object, ...], ...] = (
    (
        *("placebo", "control", "unexposed", "never", "no", "none", "absent"),
        *("very low", "low", "light", "mild", "mid", "middle", "medium", "moderate"),
        *("high", "heavy", "severe", "very high", "very severe"),
    ),
    ("never", "former", "past", "ex", "current"),
    ("never", "rarely", "sometimes", "often", "always"),
    ("poor", "fair", "good", "very good", "excellent"),
    ("i", "ii", "iii", "iv", "v"),
)
AGREEMENT: tuple[object, ...] = (
    *("strongly disagree", "disagree", "neutral", "neither agree nor disagree"),
    *("agree", "strongly agree"),
)

# Words that mark a control within a longer label, as in "B: Placebo".
CONTROL_WORDS = {
    *("placebo", "pbo", "plb", "plc", "sham", "vehicle", "control", "controls"),
    *("ctrl", "ctl", "comparator", "usual", "soc", "unchecked", "unexposed"),
    *("untreated", "unvaccinated", "never"),
}

# What `astype(str)` and other programs write in place of a missing value.
LOOKS_MISSING = {"nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "."}

# Whitespace, with the no-break and zero-width kinds that spreadsheets leave.
SPACES = " \t\r\n\f\v\x00\xa0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"
