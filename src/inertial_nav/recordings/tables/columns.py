"""What a column holds, and in which unit, as its name tells."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from dataclasses import dataclass, replace

from inertial_nav.samples import STANDARD_GRAVITY

DEGREE = math.pi / 180
#: Units that are no units: such numbers are passed on as they are.
UNSCALED = ("raw", "lsb", "count", "counts", "au")


def _units(*spellings: tuple[str, float]) -> dict[str, float]:
    return {name: scale for names, scale in spellings for name in names.split()}


_LENGTH = _units(("m meter meters metre metres", 1), ("cm", 0.01), ("mm", 1e-3), ("ft", 0.3048))
_ACCELERATION = _units(
    ("ms2 mss mps2 msec2", 1), ("g gs", STANDARD_GRAVITY), ("mg", STANDARD_GRAVITY / 1000)
)
_SPEED = _units(
    ("ms ms1 mps", 1),
    ("cms", 0.01),
    ("mms", 1e-3),
    ("kmh kph", 1 / 3.6),
    ("mph", 0.44704),
    ("kn knots", 1852 / 3600),
)
#: For each quantity, the size of each unit in those of the ROS message. Spellings are `squash`ed.
UNITS: dict[str, dict[str, float]] = {
    "time": _units(
        ("s sec secs second seconds", 1e9),
        ("ms msec msecs millis millisec millisecond milliseconds", 1e6),
        ("100us", 1e5),
        ("us usec usecs micros microsec microsecond microseconds", 1e3),
        ("ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds", 1),
    ),
    "gyroscope": _units(
        ("rads rads1 radsec radps radpers radianss", 1),
        ("mrads", 1e-3),
        ("degs degs1 degsec degps degpers ds dps degreess degreessec degreespersecond", DEGREE),
        ("mdps", DEGREE / 1000),
        ("rpm", math.tau / 60),
    ),
    "accelerometer": _ACCELERATION,
    "gravity": _ACCELERATION,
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
    "angle": _units(
        ("deg degree degrees wgs84", 1), ("rad", 1 / DEGREE), ("dege6", 1e-6), ("e7 dege7", 1e-7)
    ),
    "length": _LENGTH,
    "pressure": _units(("pa", 1), ("hpa mbar mb", 100), ("kpa", 1e3), ("bar", 1e5)),
    "speed": _SPEED,
    "dvl": _SPEED,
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
    "gravity": ("gravity", "grav"),
    "dvl": ("dvl(?:velocity|vel)?|body(?:velocity|vel)", "dvlv"),
}
#: Single columns: the quantity that gives their units, and their names.
_SCALARS = {
    "latitude": ("angle", "(?:gps|gnss|location)?(?:latitude|lat)"),
    "longitude": ("angle", "(?:gps|gnss|location)?(?:longitude|long|lon|lng)"),
    "altitude": ("length", "(?:gps|gnss|location)?(?:altitude|alt|height)"),
    "horizontal_accuracy": ("length", "(?:gps|gnss|location)?(?:horizontalaccuracy|hacc|eph)"),
    "vertical_accuracy": ("length", "(?:gps|gnss|location)?(?:verticalaccuracy|vacc|epv)"),
    "pressure": ("pressure", "(?:fluid|baro|air)?pressure|barometer|baro"),
    "wheel_speed": ("speed", "wheel(?:speed|velocity|vel)"),
    "wheel_turn_rate": ("gyroscope", "wheel(?:turnrate|yawrate|angularvelocity|omega)"),
}
#: Names that count only where a file has none of those above for the role: role, axis and names.
_FALLBACKS = (
    ("gyroscope", "x", "roll(?:rate|speed)"),
    ("gyroscope", "y", "pitch(?:rate|speed)"),
    ("gyroscope", "z", "yaw(?:rate|speed)|turnrate"),
    ("latitude", "", "(?:latitude|lat)(?:gps|gnss)"),
    ("longitude", "", "(?:longitude|long|lon|lng)(?:gps|gnss)"),
    ("altitude", "", "(?:altitude|alt|height)(?:gps|gnss)"),
)
#: More of them, for a file that is named after the sensor.
_FALLBACKS_IN = {
    "dvl": tuple(("dvl", axis, f"(?:velocity|vel|v){axis}|{axis}vel(?:ocity)?") for axis in "xyz"),
    "wheel_speed": (
        ("wheel_speed", "", "speed|(?:linear)?(?:velocity|vel|v)x?|linearx?"),
        ("wheel_turn_rate", "", "omega|w|angular(?:velocity|vel|z)?"),
    ),
}
#: The words in a file's name that suggest a sensor.
_FILE_WORDS = {
    "gyroscope": "gyr",
    "accelerometer": "acc",
    "magnetometer": "(?<!i)mag|compass",
    "position": "pos|mocap|truth",
}
#: Those that count only where it has none of the above.
_OTHER_FILE_WORDS = {"gravity": "gravity", "dvl": "dvl", "wheel_speed": "wheel|encoder"}
#: Names of the time column, the most trusted first.
_TIMES = (
    "(?:header)?stamp",
    "(?:unix|epoch|utc|sensor|system)?(?:timestamp|time|ts|t)(?:utc|unix|epoch)?",
    "datetime|utc|epoch?|(?:seconds|time)?elapsed(?:time)?|uptime|sampletime",
    "(?:header)?(?=(?:[mun]?sec|millis|micros|nanos|[mun]?s$))",  # a unit alone, as in `millis`
    "(?:rtc)?date",
    "(?:logging|log|rtc|local|chip|device)time(?:stamp)?|received",
)
_COUNTER = (
    "(?:packet|sample|frame)?(?:counter|count|index|number)|sample|(?:header)?seq"
    "|(?:time|timestamp)?ticks?|sampletimefine"
)
_LEAD = "(?:field|imu|raw)*"
_FILLER = "(?:uncalibrated|uncal|raw|rads|rss|rsr|rs)?"  # the last three are EuRoC's frames


@dataclass(frozen=True)
class Column:
    """One column that is understood."""

    index: int
    name: str  #: as the file has it
    role: str  #: a key of `_VECTORS` or `_SCALARS`; `time`; `counter`; or empty for a bare axis
    quantity: str  #: a key of `UNITS`
    axis: str = ""
    unit: str = ""  #: squashed; empty if none is stated
    rank: int = 0  #: among the columns of its role: the lowest is preferred


def squash(text: str) -> str:
    """Lower-case letters and digits alone, so that `m/s²` and `m s^-2` are the same."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.sub(r"[\W_]", "", text.replace("μ", "u").replace("°", "deg"))


def sensor_named_by(file_name: str) -> str:
    """The role that a file's name suggests for its bare `x`, `y` and `z`, if just one."""
    for words in (_FILE_WORDS, _OTHER_FILE_WORDS):
        if found := [role for role, word in words.items() if re.search(word, squash(file_name))]:
            return found[0] if len(found) == 1 else ""
    return ""


def identify(index: int, name: str, bare: str = "") -> Column | None:
    """The meaning of a name. `bare` is the sensor that the file's name suggests."""
    column = _identify(name[:200], bare)
    return column and replace(column, index=index, name=name)


@functools.lru_cache(maxsize=4096)
def _identify(name: str, bare: str) -> Column | None:
    bracket = re.search(r"[(\[{]([^()\[\]{}]*)[)\]}]\s*$", name)
    stated = squash(bracket[1]) if bracket else ""
    word = squash(name[: bracket.start()] if bracket else name)
    if stated in ("x", "y", "z", "w", "ticks") and word:  # as in `gyro[x]`
        word, stated = word + stated, ""
    for pattern, column in _patterns(bare):
        if found := pattern.fullmatch(word):
            axis = found.groupdict().get("axis", column.axis)
            return replace(column, axis=axis, unit=stated or found["unit"] or "")
    return None


@functools.cache
def _patterns(bare: str) -> list[tuple[re.Pattern[str], Column]]:
    """Every name that is understood, with its meaning, in the order in which they are tried."""
    patterns = []

    def add(pattern: str, role: str, axis: str = "", rank: int = 0) -> None:
        quantity = _SCALARS[role][0] if role in _SCALARS else role
        units = "|".join([*UNITS.get(quantity, ()), *UNSCALED])
        whole = re.compile(f"{_LEAD}(?:{pattern})(?:(?:in)?(?P<unit>{units}))?")
        patterns.append((whole, Column(0, "", role, quantity, axis, "", rank)))

    for role, (words, letter) in _VECTORS.items():
        axis = "(?P<axis>[xyzw])" if role == "orientation" else "(?P<axis>[xyz])"
        add(f"(?:{words}|{letter}){_FILLER}{axis}", role)
        add(f"{axis}(?:axis)?(?:{words})", role)
    for role, (_, pattern) in _SCALARS.items():
        add(pattern, role)
    for rank, pattern in enumerate(_TIMES):
        add(pattern, "time", rank=rank)
    add(_COUNTER, "counter")
    for role, axis, pattern in (*_FALLBACKS, *_FALLBACKS_IN.get(bare, ())):
        add(pattern, role, axis, rank=1)
    # In a DVL's file or the wheels', these are as likely a position that it has reckoned.
    add("(?P<axis>[xyz])(?:axis)?", "" if bare in _FALLBACKS_IN else bare)
    return patterns
