"""Other people's text: read in any encoding and with any line ending, and made safe to show."""

from __future__ import annotations

import codecs
import io
from pathlib import Path
from typing import TextIO

from inertial_nav.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = "inertial_nav.windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are nearly always a `°`, `µ` or `²` from a Windows program."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


def _encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show, or None if they are not text."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # A file cut off by power loss may end in zeros and still be text.
    if b"\0" not in head.rstrip(b"\0"):
        return "utf-8-sig"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def open_text(path: str | Path) -> TextIO:
    """Open a file of any length for reading. Its lines end in `\\n`."""
    try:
        file = open(path, "rb")  # noqa: SIM115 - the caller closes it
        encoding = _encoding(file.peek(4096)[:4096])
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    if encoding is None:
        file.close()
        raise InputError(f"{path} is not a text file. Check the path, or save it as UTF-8 text.")
    return io.TextIOWrapper(file, encoding, _LEGACY if encoding == "utf-8-sig" else "replace")


def read_text(path: str | Path, limit: int) -> str:
    """A whole file, which is refused if it has more than `limit` characters."""
    with open_text(path) as file:
        try:
            text = file.read(limit + 1)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(text) > limit:
        raise InputError(
            f"{path} is longer than the limit of {limit:,} characters. Check the path."
        )
    return text


def printable(text: str, instead: str = "?") -> str:
    """`text` on one line, without the control characters that could steer a terminal."""
    return "".join(letter if letter.isprintable() else instead for letter in text)
