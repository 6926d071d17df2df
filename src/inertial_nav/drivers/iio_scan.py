"""The layout of an IIO buffer, as the kernel's `Documentation/iio/iio_devbuf.rst` has it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPE = re.compile(r"(be|le):([suf])(\d+)/(8|16|32|64)(?:X(\d{1,3}))?(?:>>(\d+))?")


@dataclass(frozen=True)
class Element:
    """How one channel is stored: `[be|le]:[s|u|f]bits/storagebits[Xrepeat][>>shift]`."""

    order: str
    form: str
    bits: int
    storage: int
    repeat: int
    shift: int

    @classmethod
    def parse(cls, text: str) -> Element:
        match = _TYPE.fullmatch(text)
        if match:
            order, form, bits, storage, repeat, shift = match.groups("0")
            element = cls(order, form, int(bits), int(storage), int(repeat) or 1, int(shift))
            fits = element.bits > 0 and element.bits + element.shift <= element.storage
            if fits and (form != "f" or element.storage > 8):
                return element
        raise ValueError(f"`{text}` is not a scan type")

    @property
    def size(self) -> int:
        return self.storage // 8 * self.repeat

    @property
    def dtype(self) -> str:
        order = ">" if self.order == "be" else "<"
        return f"{order}{'f' if self.form == 'f' else 'u'}{self.storage // 8}"

    def raw(self, stored: NDArray[Any]) -> NDArray[Any]:
        """The readings, shifted, masked and with their sign."""
        if self.form == "f":
            return stored.astype(float)
        # Moving the top bit to the top drops the padding, and moving back extends the sign.
        top = stored.astype(np.uint64) << np.uint64(64 - self.bits - self.shift)
        if self.form == "s":
            return top.view(np.int64) >> np.int64(64 - self.bits)
        return top >> np.uint64(64 - self.bits)


class Scans:
    """Cuts bytes into scans. Each element is aligned to its size, and a scan to its largest."""

    def __init__(self, elements: Mapping[str, Element]) -> None:
        """`elements` are all the enabled ones, in the order of their indices."""
        self._elements = elements
        offsets, end = [], 0
        for element in elements.values():
            offsets.append(end + -end % element.size)
            end = offsets[-1] + element.size
        self.size = end + -end % max(element.size for element in elements.values())
        self._dtype = np.dtype(
            {
                "names": list(elements),
                "formats": [element.dtype for element in elements.values()],
                "offsets": offsets,
                "itemsize": self.size,
            }
        )
        self._pending = b""

    def feed(self, data: bytes) -> dict[str, NDArray[Any]]:
        """Each channel's raw readings in the scans that `data` completes."""
        data = self._pending + data
        whole = len(data) - len(data) % self.size
        self._pending = data[whole:]
        scans = np.frombuffer(data[:whole], self._dtype)
        return {name: element.raw(scans[name]) for name, element in self._elements.items()}
