"""One setting's value, from text or from a ROS parameter, as the type that the schema declares."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

#: No physical setting is larger, and squares of products of such numbers are still finite.
LARGEST = 1e20

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?\.?(inf|nan)", re.ASCII)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Unfit(Exception):
    """A value that does not fit. The text continues a sentence that starts with its key."""


def options(annotation: Any) -> tuple[Any, ...]:
    """The members of a union, or else the one type."""
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The one of `known` that `word` is most likely a slip for."""
    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word[:200].casefold(), folded, 1, cutoff)
    return folded[matches[0]] if matches else None


def shown(value: Any) -> str:
    """A value for a message, cut short."""
    if isinstance(value, Mapping):
        return "a section"
    text = "nothing" if value is None else f"`{value}`".replace("'", "")
    return text if len(text) <= 80 else f"{text[:76]}...`"


def convert(value: Any, annotation: Any) -> Any:
    """`value` as `annotation`, or `Unfit`."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    kinds = [kind for kind in options(annotation) if kind is not NoneType]
    if NoneType in options(annotation):
        # A ROS parameter cannot be null, so a word stands in for that.
        word = isinstance(value, str) and value.lower() in ("", "~", "none", "null")
        if value is None or (word and str not in kinds):
            return None
    for kind in kinds[:-1]:
        try:
            return _convert(value, kind)
        except Unfit:
            continue
    return _convert(value, kinds[-1])


def check_bounds(value: Any, metadata: Mapping[str, Any], default: Any) -> None:
    """Hold every number in `value` to a setting's bounds. Only a default may be infinite."""
    above, least, most = (metadata.get(name) for name in ("above", "least", "most"))
    for number in value if isinstance(value, tuple) else (value,):
        if isinstance(number, bool) or not isinstance(number, int | float):
            continue
        usual = default if isinstance(default, tuple) else (default,)
        if not abs(number) <= LARGEST and number not in usual:
            raise Unfit(f"must be a finite number under {LARGEST:g}, not {shown(number)}.")
        if above is not None and number <= above:
            raise Unfit(f"must be above {above:g}, not {number:g}.")
        if least is not None and number < least:
            raise Unfit(f"must be at least {least:g}, not {number:g}.")
        if most is not None and number > most:
            raise Unfit(f"must be at most {most:g}, not {number:g}.")


def _convert(value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple:
        return _sequence(value, get_args(kind))
    if get_origin(kind) is Literal:
        return _choice(value, get_args(kind))
    return {bool: _boolean, int: _integer, float: _number, str: _text}[kind](value)


def _boolean(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _BOOLEANS:
        raise Unfit(f"must be true or false, not {shown(value)}.")
    return _BOOLEANS[word]


def _number(value: Any) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
    word = value.strip().lower().replace("\u2212", "-") if isinstance(value, str) else ""
    if _NUMBER.fullmatch(word):
        return float(word.replace(".inf", "inf").replace(".nan", "nan"))
    cure = ""
    if re.fullmatch(r"[+-]?[\d.]*,[\d,.e+-]+", word):
        cure = " Write it with a decimal point and no commas."
    elif _NUMBER.match(word):
        cure = " Write the number alone, with no unit."
    raise Unfit(f"must be a number, not {shown(value)}.{cure}")


def _integer(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d{1,30}", value, re.ASCII):
        return int(value)
    number = _number(value)
    if not number.is_integer():
        raise Unfit(f"must be a whole number, not {shown(value)}.")
    return int(number)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise Unfit(f"must be text, not {shown(value)}. Put it in quotes.")
    text = str(value)
    if text[:1] in tuple("“”„‘’"):
        raise Unfit(f"is in curly quotes: {shown(value)}. Use straight ones.")
    return text


def _choice(value: Any, choices: tuple[str, ...]) -> str:
    # ROS reads a bare `off` or `y` as a boolean before we see it.
    spellings = {True: ("on", "y", "yes", "true"), False: ("off", "n", "no", "false")}
    words = spellings[value] if isinstance(value, bool) else (str(value).strip().casefold(),)
    for choice in choices:
        if choice.casefold() in words and value is not None:
            return choice
    match = nearest(words[0], choices)
    guess = f" Did you mean `{match}`?" if match else ""
    raise Unfit(f"must be one of {', '.join(choices)}, not {shown(value)}.{guess}")


def _sequence(value: Any, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    any_length = kinds[-1] is Ellipsis
    if not isinstance(value, list | tuple):
        if not any_length or isinstance(value, Mapping):
            size = "" if any_length else f" of {len(kinds)} values"
            raise Unfit(f"must be a list{size} in square brackets, not {shown(value)}.")
        # A ROS parameter cannot be an empty list, so empty text stands in for that.
        value = [] if value is None or value == "" else [value]
    rows = [row.tolist() if hasattr(row, "tolist") else row for row in value]
    table = rows and all(isinstance(row, list | tuple) for row in rows)
    if table and get_origin(kinds[0]) is not tuple:
        if len({len(row) for row in rows}) > 1:
            raise Unfit("has rows of different lengths.")
        rows = [item for row in rows for item in row]
    if any_length:
        kinds = kinds[:1] * len(rows)
    if len(rows) != len(kinds):
        cure = " Decimals take a point, not a comma." if len(rows) > len(kinds) else ""
        raise Unfit(f"must have {len(kinds)} values, not {len(rows)}.{cure}")
    return tuple(convert(item, kind) for item, kind in zip(rows, kinds, strict=True))
