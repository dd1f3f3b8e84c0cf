"""Numbers as text: enough digits to tell an estimate from its limits, and no more."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial

from stratmodels.report.style import (
    PLAIN,
    Style,
    decimals_text,
    for_readers,
    pvalue_decimals_text,
)
from stratmodels.report.styled import Styled, phrase, written


class Number(Styled):
    """The text of a number. CSV gets `value` in full instead."""

    value: float

    @classmethod
    def of(
        cls, value: float, text: str, write: Callable[[Style], str] | None = None
    ) -> Number:
        number = cls("" if math.isnan(value) else text)
        number.value, number.write = float(value), write
        return number

    def in_style(self, style: Style) -> Number:
        return self if self.write is None else Number.of(self.value, self.write(style))


def estimate(value: float, text: str | None = None) -> Number:
    """An estimate or a limit, whose decimals a style sets. Else it is `text`."""
    text = plain(value) if text is None else text
    return Number.of(value, text, partial(_estimate_in, value=value, text=text))


def _estimate_in(style: Style, value: float, text: str) -> str:
    if math.isinf(value) and for_readers(style):
        return "∞" if value > 0 else "-∞"
    return text if style.digits is None else decimals_text(value, style.digits)


def plain(value: float, decimals: int | None = None) -> str:
    """Three significant digits, but two decimals from 1 to 100."""
    size = abs(value)
    if size == 0 or not math.isfinite(size):
        return f"{value + 0.0:g}"
    if not 1e-6 <= size < 1e7:
        return f"{value:.2e}"
    return f"{value:,.{_decimals(size) if decimals is None else decimals}f}"


def _decimals(size: float) -> int:
    if size < 1:
        return 2 - math.floor(math.log10(size))
    return 2 if size < 100 else 0


def with_limits(point: float, lower: float, upper: float) -> list[Number]:
    """The interval's width sets the decimals where `plain` would not suit it."""
    width = upper - lower
    needed = 1 - math.floor(math.log10(width)) if 0 < width < math.inf else None

    def text(value: float) -> str:
        if needed is None or not 0 < abs(value) < math.inf:
            return plain(value)
        decimals = _decimals(abs(value))
        # Limits around 0 are a difference's, whose digits do not grow as it shrinks.
        if lower < 0:
            decimals = min(decimals, max(needed + 1, 2))
        return plain(value, max(decimals, needed))

    return [estimate(value, text(value)) for value in (point, lower, upper)]


def estimate_text(intervals: Iterable[float], label: str = "") -> str:
    """From the estimate and its two limits."""
    value, low, high = with_limits(*intervals)
    if not value:
        return "no estimate"
    if not low:
        return phrase(value, " (no CI)")
    return phrase(value, f" ({label}", low, " to ", high, ")")


def coefficient(value: float) -> Number:
    """Four decimals as in statsmodels, or four digits if that would hide the value."""
    if math.isinf(value):
        return estimate(value)
    hidden = 0 < abs(value) < 0.01 or abs(value) >= 1e4
    return Number.of(value, f"{value + 0.0:{'#.4g' if hidden else '.4f'}}")


def amount(value: float) -> Number:
    """A count, or person-time."""
    whole = value % 1 == 0 or value >= 1e5
    return Number.of(value, f"{value:,.0f}" if whole else f"{value:,.6g}")


def statistic_text(value: float) -> str:
    return f"{value:.2f}" if abs(value) >= 0.1 else f"{value + 0.0:.3f}"


def statistic(value: float) -> Number:
    return Number.of(value, statistic_text(value))


def pvalue_text(value: float, style: Style = PLAIN) -> str:
    if style.pvalue_digits is not None:
        return pvalue_decimals_text(value, style.pvalue_digits)
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.1e}" if value < 1e-4 else f"{value:#.3g}"


def pvalue_phrase(value: float) -> str:
    """For a sentence: "p = 0.0312", or "p < 1e-300"."""
    return written(partial(_pvalue_phrase, value))


def _pvalue_phrase(value: float, style: Style) -> str:
    return f"p = {pvalue_text(value, style)}".replace("= <", "< ")


def pvalue(value: float) -> Number:
    return Number.of(value, pvalue_text(value), partial(pvalue_text, value))


def percent(value: float, signed: bool = False) -> Number:
    if math.isinf(value):
        value = math.nan
    sign = "+" if signed else ""
    return Number.of(value, f"{round(value, 1) + 0.0:{sign},.1f}%")


def level_text(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def readable_scale(size: float, rates: bool) -> float:
    """The power of ten to multiply small differences by, as in "per 10,000"."""
    small = 0 < size < (0.1 if rates else 0.01)
    return 10.0 ** (1 - math.floor(math.log10(size))) if small else 1.0
