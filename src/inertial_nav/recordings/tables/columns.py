"""What a column holds, and in which unit, as its name tells."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass

from inertial_nav.samples import STANDARD_GRAVITY

DEGREE = math.pi / 180
#: Units that are no units: such numbers are passed on as they are.
UNSCALED = ("raw", "lsb", "count", "counts", "au")


def _units(*spellings: tuple[str, float]) -> dict[str, float]:
    return {name: scale for names, scale in spellings for name in names.split()}


_LENGTH = _units(("m meter meters metre metres", 1), ("cm", 0.01), ("mm", 1e-3), ("ft", 0.3048))
#: For each quantity, the size of each unit in those of the ROS message. Spellings are `squash`ed.
UNITS: dict[str, dict[str, float]] = {
    "time": _units(
        ("s sec secs second seconds", 1e9),
        ("ms msec millis millisecond milliseconds", 1e6),
        ("us usec micros microsecond microseconds", 1e3),
        ("ns nsec nanos nanosec nanosecond nanoseconds", 1),
    ),
    "gyroscope": _units(
        ("rads rads1 radsec radps radpers radianss", 1),
        ("mrads", 1e-3),
        ("degs degs1 degsec degps degpers dps degreess degreessec degreespersecond", DEGREE),
        ("mdps", DEGREE / 1000),
        ("rpm", math.tau / 60),
    ),
    "accelerometer": _units(
        ("ms2 mss mps2 msec2", 1), ("g gs", STANDARD_GRAVITY), ("mg", STANDARD_GRAVITY / 1000)
    ),
    "magnetometer": _units(
        ("t tesla", 1),
        ("mt", 1e-3),
        ("g ga gs gauss", 1e-4),
        ("ut microtesla", 1e-6),
        ("mg mga mgauss milligauss", 1e-7),
        ("nt nanotesla", 1e-9),
    ),
    "position": _LENGTH,
    "orientation": {},
    "angle": _units(("deg degree degrees", 1), ("rad", 1 / DEGREE), ("e7 dege7", 1e-7)),
    "length": _LENGTH,
    "pressure": _units(("pa", 1), ("hpa mbar mb", 100), ("kpa", 1e3), ("bar", 1e5)),
    "speed": _units(("ms ms1 mps", 1), ("kmh kph", 1 / 3.6), ("mph", 0.44704)),
}

#: Vectors: the words for each, and the letter that stands for it right beside an axis.
_VECTORS = {
    "gyroscope": (
        "gyroscope|gyro|gyr|angular(?:velocity|vel|rate)|angvel|rotationrate|omega",
        "[gw]",
    ),
    "accelerometer": ("(?:linear|total)?(?:accelerometer|acceleration|accel|accl|acc)", "a"),
    "magnetometer": ("magnetometer|magneticfield|magnetic|magn|mag|compass", "[mb]"),
    "position": ("(?:pose)?position|pos|translation", "[pt]"),
    "orientation": ("(?:pose)?orientation|quaternion|quat", "q"),
}
#: Single columns: the quantity that gives their units, and their names.
_SCALARS = {
    "latitude": ("angle", "(?:gps|gnss|location)?(?:latitude|lat)"),
    "longitude": ("angle", "(?:gps|gnss|location)?(?:longitude|long|lon|lng)"),
    "altitude": ("length", "(?:gps|gnss|location)?(?:altitude|alt|height)"),
    "horizontal_accuracy": ("length", "(?:gps|gnss|location)?(?:horizontalaccuracy|hacc|eph)"),
    "vertical_accuracy": ("length", "(?:gps|gnss|location)?(?:verticalaccuracy|vacc|epv)"),
    "pressure": ("pressure", "(?:fluid|baro|air)?pressure|barometer|baro"),
    "wheel_speed": ("speed", "wheelspeed"),
}
#: Names of the time column, the most trusted first.
_TIMES = (
    "(?:header)?stamp",
    "(?:unix|epoch|utc|sensor|system)?(?:timestamp|time|ts|t)(?:utc|unix|epoch)?",
    "datetime|utc|epoch|(?:seconds|time)?elapsed(?:time)?|uptime|sampletime",
    "(?=(?:sec|millis|micros|nanos|ms$|us$|ns$))",  # a unit alone, as in `millis`
    "date",
)
_FRACTION = re.compile("(?:field)?(?:header)?(?:stamp|time)?(?:nanosecs?|nsecs?)")
_LEAD = "(?:field|imu|raw)*"
_FILLER = "(?:uncalibrated|uncal|raw|rads|rss|rsr|rs)?"  # the last three are EuRoC's frames


@dataclass(frozen=True)
class Column:
    """One column that is understood."""

    index: int
    name: str  #: as the file has it
    role: str  #: a key of `_VECTORS` or `_SCALARS`; `time`; or empty for a bare axis
    quantity: str  #: a key of `UNITS`
    axis: str = ""
    unit: str = ""  #: squashed; empty if none is stated
    rank: int = 0  #: among time columns


def squash(text: str) -> str:
    """Lower-case letters and digits alone, so that `m/s²` and `m s^-2` are the same."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.sub(r"[\W_]", "", text.replace("μ", "u").replace("°", "deg"))


def vector_named_by(file_name: str) -> str:
    """The vector that a file's name suggests for its bare `x`, `y` and `z`, if just one."""
    name = squash(file_name)
    words = {"gyroscope": "gyr", "accelerometer": "acc", "magnetometer": "(?<!i)mag|compass"}
    words["position"] = "pos|mocap|truth"
    found = [role for role, word in words.items() if re.search(word, name)]
    return found[0] if len(found) == 1 else ""


def is_nanoseconds_part(name: str) -> bool:
    """Whether a column may be the `nanosec` that goes with a column of `sec`."""
    return bool(_FRACTION.fullmatch(squash(name)))


def identify(index: int, name: str, bare: str = "") -> Column | None:
    """The meaning of a name. `bare` is the vector that `x`, `y` and `z` alone stand for."""
    bracket = re.search(r"[(\[{]([^()\[\]{}]*)[)\]}]\s*$", name[:200])
    stated = squash(bracket[1]) if bracket else ""
    word = squash(name[: bracket.start()] if bracket else name[:200])
    if stated in ("x", "y", "z", "w") and word:  # as in `gyro[x]`
        word, stated = word + stated, ""

    def match(pattern: str, quantity: str) -> re.Match[str] | None:
        units = "|".join([*UNITS.get(quantity, ()), *UNSCALED])
        return re.fullmatch(f"{_LEAD}(?:{pattern})(?:(?:in)?(?P<unit>{units}))?", word)

    for role, (words, letter) in _VECTORS.items():
        axis = "(?P<axis>[xyzw])" if role == "orientation" else "(?P<axis>[xyz])"
        for pattern in (f"(?:{words}|{letter}){_FILLER}{axis}", f"{axis}(?:axis)?(?:{words})"):
            if found := match(pattern, role):
                return Column(index, name, role, role, found["axis"], stated or found["unit"] or "")
    for role, (quantity, pattern) in _SCALARS.items():
        if found := match(pattern, quantity):
            return Column(index, name, role, quantity, unit=stated or found["unit"] or "")
    for rank, pattern in enumerate(_TIMES):
        if found := match(pattern, "time"):
            return Column(index, name, "time", "time", "", stated or found["unit"] or "", rank)
    if found := match("(?P<axis>[xyz])(?:axis)?", bare):
        return Column(index, name, bare, bare, found["axis"], stated or found["unit"] or "")
    return None
