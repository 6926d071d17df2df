"""Times in a table: numbers in any unit, or dates, to whole nanoseconds without rounding."""

from __future__ import annotations

import datetime
import functools
import re
from decimal import Decimal, InvalidOperation

import numpy as np

from inertial_nav.samples import SECOND, Array, Stamps

#: Nanoseconds in each unit that `csv.time_unit` takes.
TIME_UNITS = {"s": SECOND, "ms": 1_000_000, "us": 1000, "ns": 1}
#: The rates in Hz that settle an unstated unit. Each range is as wide as the step between units.
FAST_RATES, SLOW_RATES = (4.0, 4000.0), (0.4, 400.0)

_DATE = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+)?(\d\d?):([0-5]\d):([0-6]\d)(?:[.,](\d+))?"
    r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_THIS_CENTURY = (946_684_800, 4_102_444_800)
_DAY = 86_400


def is_date(cell: str) -> bool:
    """Whether a time is written on the clock rather than counted."""
    return ":" in cell


def parse_number(cell: str) -> tuple[int, int]:
    """The whole part and the billionths. Raises `ValueError` on anything but a number."""
    try:
        number = Decimal(cell)
        if not -9e18 < number < 9e18:
            raise ValueError(cell)
        return divmod(round(number.scaleb(9)), SECOND)
    except (InvalidOperation, ArithmeticError):
        raise ValueError(cell) from None


def parse_date(cell: str) -> tuple[int, int]:
    """Seconds and nanoseconds since 1970 (UTC unless it says otherwise), or since midnight."""
    match = _DATE.fullmatch(cell.strip())
    if not match:
        raise ValueError(cell)
    year, month, day, hour, minute, second, fraction, sign, zone_hour, zone_minute = match.groups()
    seconds = int(hour) * 3600 + int(minute) * 60 + int(second)
    if year:
        seconds += _midnight(year, month, day)
    if sign:
        seconds -= int(f"{sign}1") * (int(zone_hour) * 3600 + int(zone_minute or 0) * 60)
    return seconds, int((fraction or "").ljust(9, "0")[:9])


@functools.lru_cache(maxsize=8)
def _midnight(year: str, month: str, day: str) -> int:
    return (datetime.date(int(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days * _DAY


def across_midnight(seconds: Stamps) -> Stamps:
    """Times of day, counted on past midnight."""
    wraps = (seconds[1:] < 60) & (seconds[:-1] >= _DAY - 60) & (seconds[:-1] <= _DAY)
    return seconds + _DAY * np.r_[0, np.cumsum(wraps)]


def usual_step(times: Array) -> float:
    """The time from one row to the next, where rows that share a time share its step. 0 if none."""
    steps = np.abs(np.diff(times))
    moving = steps[steps > 0]
    return float(np.median(moving)) * len(moving) / len(steps) if len(moving) else 0.0


def judge_unit(size: float, step: float, rates: tuple[float, float]) -> tuple[str, bool]:
    """The unit of times of this size and step, and whether they leave no doubt about it."""
    for unit, unit_ns in TIME_UNITS.items():
        dated = _THIS_CENTURY[0] < size * unit_ns / SECOND < _THIS_CENTURY[1]
        if dated and step * unit_ns / SECOND < 20 / rates[0]:
            return unit, True
    for unit, unit_ns in TIME_UNITS.items():
        if step * unit_ns / SECOND <= 1 / rates[0]:
            return unit, unit == "s"
    return "ns", False
