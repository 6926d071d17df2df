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

_ZONE = r"(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?"
_DATE = re.compile(
    r"(?:(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}),?[T_ ]+)?"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]?\d):(?P<second>[0-6]?\d)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3}))?\s?(?P<half>[AP]M)?"
    rf" ?(?P<zone>(?:Z|UTC|GMT)?(?:{_ZONE})?)",
    re.IGNORECASE,
)
_DAY_ALONE = re.compile(r"\s*(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?!\d)")
_THIS_CENTURY = (946_684_800, 4_102_444_800)
_DAY = 86_400
#: A counter that falls is taken to have wrapped if that leaves a gap of at most this many steps.
_WRAP_STEPS = 20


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
    """Seconds and nanoseconds since 1970; or since midnight, unless the year is written first."""
    match = _DATE.fullmatch(cell.strip())
    if not match:
        raise ValueError(cell)
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    seconds = hour * 3600 + int(match["minute"]) * 60 + int(match["second"]) - _offset(match)
    if match["iso"]:
        seconds += _midnight(match["iso"])
    fraction = match["ms"].zfill(3) if match["ms"] else match["fraction"] or ""
    return seconds, int(fraction.ljust(9, "0")[:9])


def rough_date(cell: str) -> float:
    """`parse_date` in seconds, or NaN."""
    try:
        seconds, nanoseconds = parse_date(cell)
    except ValueError:
        return np.nan
    return seconds + nanoseconds / SECOND


def has_zone(cell: str) -> bool:
    """Whether a date says how it stands to UTC."""
    match = _DATE.fullmatch(cell.strip())
    return bool(match and match["zone"])


def zone_in(name: str) -> int | None:
    """The seconds ahead of UTC that a column's name states, as `time (-08:00)` does."""
    signed = re.sub(r"(?<=[(\[])(?=\d\d:\d\d)", "+", name)
    if match := re.search(rf"[(\[](?:UTC|GMT)? ?{_ZONE}[)\]]", signed, re.IGNORECASE):
        return _offset(match)
    return 0 if "utc" in name.lower() else None


def _offset(zone: re.Match[str]) -> int:
    size = int(zone["zone_hour"] or 0) * 3600 + int(zone["zone_minute"] or 0) * 60
    return -size if zone["sign"] == "-" else size


def midnights(cell: str) -> set[int]:
    """The start of each day that the date at the front of a cell may mean, in seconds."""
    match = _DAY_ALONE.match(cell)
    if not match:
        return set()
    first, mark, second, last = match.groups()
    year = last if len(last) == 4 else f"20{last:0>2}"
    readings = [f"{year}-{second}-{first}"] + [f"{year}-{first}-{second}"] * (mark != ".")
    if len(last) < 4:
        readings = [f"{first}-{second}-{last}"] if len(first) == 4 else [*readings, f"20{match[0]}"]
    found = set()
    for reading in readings:
        try:
            found.add(_midnight(reading))
        except ValueError:
            continue
    return found


@functools.lru_cache(maxsize=8)
def _midnight(iso: str) -> int:
    year, month, day = map(int, re.split("[-/.]", iso))
    return (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days * _DAY


def is_time_of_day(seconds: float) -> bool:
    """Whether what `parse_date` gave counts from midnight, in whatever zone."""
    return abs(seconds) < 2 * _DAY


def across_midnight(seconds: Stamps) -> Stamps:
    """Times of day, counted on past midnight."""
    wraps = (np.diff(seconds) < 120 - _DAY) & (seconds[:-1] < 2 * _DAY)
    return seconds + _DAY * np.r_[0, np.cumsum(wraps)]


def unwrapped(counts: Stamps) -> Stamps:
    """A counter of 8, 16 or 32 bits, counted on past each overflow."""
    modulus = next((2**bits for bits in (8, 16, 32) if counts.max() < 2**bits), 0)
    steps = np.diff(counts)
    if not modulus or not (steps > 0).any():
        return counts
    longest = min(_WRAP_STEPS * np.median(steps[steps > 0]), modulus / 4)
    wraps = (steps + modulus > 0) & (steps + modulus <= longest)
    return counts + modulus * np.r_[0, np.cumsum(wraps)]


def usual_step(times: Array) -> float:
    """The time from one row to the next, where rows that share a time share its step. 0 if none."""
    steps = np.abs(np.diff(times))
    moving = steps[steps > 0]
    return float(np.median(moving)) * len(moving) / len(steps) if len(moving) else 0.0


def epoch_unit(size: float) -> str:
    """The unit in which a number is a date of this century, if there is one."""
    low, high = _THIS_CENTURY
    return next((unit for unit, ns in TIME_UNITS.items() if low < size * ns / SECOND < high), "")


def judge_unit(size: float, step: float, rates: tuple[float, float]) -> tuple[str, bool]:
    """The unit of times of this size and step, and whether they leave no doubt about it."""
    unit = epoch_unit(size)
    if unit and step * TIME_UNITS[unit] / SECOND < 20 / rates[0]:
        return unit, True
    for unit, unit_ns in TIME_UNITS.items():
        if step * unit_ns / SECOND <= 1 / rates[0]:
            return unit, unit == "s"
    return "ns", False
