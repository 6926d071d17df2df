"""Any file is read or refused, and any settings survive being written."""

import contextlib

from hypothesis import given, settings
from hypothesis import strategies as st

from inertial_nav.errors import InputError
from inertial_nav.settings.loader import build, dump, flatten, load

FULL = load(["quadrotor"], {"sensors": {"gnss": {}, "magnetometer": {}}})
TEXT = dump(load([], {"sensors.gnss.xyz": [0, 0, 1]})).encode()
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
VALUES = SCALARS | st.lists(SCALARS | st.lists(SCALARS, max_size=3), max_size=9)
KEYS = sorted({".".join(key.split(".")[:n]) for key in flatten(FULL) for n in range(1, 5)})
SPLICES = st.sampled_from(
    [*(bytes([c]) for c in b"[]{}:,&*!|>'\"#%?-\t\n \0\xff"), b"<<: ", b"---"]
)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 900), st.integers(0, 9), SPLICES | st.binary(max_size=4))))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, edits):
    text = TEXT[: TEXT.index(b"\n", 900)]
    for start, length, splice in edits:
        text = text[:start] + splice + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(text)
    try:
        result = load([path])
    except InputError as error:
        assert "damaged.yaml" in str(error)
    else:
        assert build(flatten(result)) == result


@settings(max_examples=200)
@given(st.sampled_from(KEYS), VALUES | st.dictionaries(st.text(max_size=4), SCALARS, max_size=2))
def test_any_value_is_refused_or_round_trips(tmp_path_factory, key, value):
    result = None
    with contextlib.suppress(InputError):
        result = build({**flatten(FULL), key: value})
    if result is not None:
        path = tmp_path_factory.getbasetemp() / "dumped.yaml"
        path.write_text(dump(result), "utf-8")
        assert load([path]) == result
