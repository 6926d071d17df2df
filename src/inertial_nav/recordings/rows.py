"""Rows of numbers as text, made in bulk: Python's own formatting would take longer than the filter.

Each number is laid out in four-byte words, which are looked up in tables of digits. Zero bytes fill
what a number does not need, and are deleted at the end.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from inertial_nav.samples import SECOND, Array, Stamps

_ROWS_AT_ONCE = 1024  # so that the work stays in the processor's cache
_LARGEST = 9e9  # its billionths fit 64 bits
_ODD = b"?"


def format_rows(
    stamp_ns: Stamps, values: Array, separator: str, whole: Sequence[int] = ()
) -> Iterator[bytes]:
    """Lines of `time, values...`, in seconds. All but the columns `whole` have nine decimals."""
    for start in range(0, len(stamp_ns), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        yield _format(stamp_ns[rows], values[rows], ord(separator), list(whole))


def _format(stamp_ns: Stamps, values: Array, separator: int, whole: list[int]) -> bytes:
    odd = ~(np.abs(values) < _LARGEST)
    billionths = np.rint(np.where(odd, 0, values) * SECOND).astype(np.int64)
    time, cells = _cells(stamp_ns, separator), _cells(billionths, separator)
    cells[:, whole, -3:] = np.frombuffer(bytes(11) + bytes([separator]), np.uint32)
    if odd.any():
        cells[odd, :-1] = 0
        cells[odd, -1] = np.frombuffer(b"\0\0" + _ODD + bytes([separator]), np.uint32)[0]
    lines = np.concatenate([time, cells.reshape(len(time), -1)], axis=1).view(np.uint8)
    lines[:, -1] = ord("\n")
    text = lines.tobytes().translate(None, b"\0")
    if odd.any():
        text = text.replace(_ODD, b"%a") % tuple(values[odd].tolist())
    return text


def _cells(billionths: NDArray[np.int64], separator: int) -> NDArray[np.uint32]:
    """Each number's words, along a new last axis: whole part, `.ddd`, `ddd`, then `ddd,`."""
    leading, plain, pointed, closing = _tables(separator)
    size = np.abs(billionths)
    whole = size // SECOND
    fraction = (size - whole * SECOND).astype(np.uint32)
    groups = (len(str(whole.max(initial=0))) + 2) // 3
    cells = np.empty((*size.shape, groups + 3), np.uint32)

    millionths = fraction // 1000
    thousandths = millionths // 1000
    cells[..., -1] = closing.take(fraction - millionths * 1000)
    cells[..., -2] = plain.take(millionths - thousandths * 1000)
    cells[..., -3] = pointed.take(thousandths)
    sign = (billionths < 0) * 1000
    for group in reversed(range(groups)):
        above = whole // 1000
        digits = whole - above * 1000
        word = leading.take(digits + sign)
        if group > 0:
            word = np.where(above > 0, plain.take(digits), word)
        cells[..., group] = word if group == groups - 1 else word * (whole > 0)
        whole = above
    return cells


@functools.cache
def _tables(separator: int) -> tuple[NDArray[np.uint32], ...]:
    """Words for 0 to 999: unpadded (then negated), `ddd`, `.ddd`, and `ddd` with a separator."""
    padded = [b"%03d" % number for number in range(1000)]
    texts = (
        [sign + b"%d" % number for sign in (b"", b"-") for number in range(1000)],
        padded,
        [b"." + digits for digits in padded],
        [digits + bytes([separator]) for digits in padded],
    )
    return tuple(np.array(each, "S4").view(np.uint32) for each in texts)
