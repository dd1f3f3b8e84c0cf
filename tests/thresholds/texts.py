"""What a result says, as plain text."""

import warnings

import stratmodels as st


def caution(res, row=0, **options):
    return res.summary_frame(**options)["caution"].iloc[row]


def warned(function, *args, **options):
    """The text of the package's warnings from one call."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", st.StratModelsWarning)
        function(*args, **options)
    return " ".join(str(warning.message) for warning in caught)
