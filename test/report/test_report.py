import re
from html.parser import HTMLParser

import numpy as np
from support.tracks import circle

from inertial_nav.findings import Finding
from inertial_nav.navigation.outputs.results import Health, Innovations, Track
from inertial_nav.report import (
    Headline,
    Link,
    Plot,
    Run,
    Section,
    Series,
    Table,
    page,
    render,
    thinning,
)
from inertial_nav.results.metrics import Poses, compare


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_a_long_run_gives_a_small_complete_self_contained_page():
    track = circle(seconds=3600, rate=50)
    noise = np.random.default_rng(0).normal(0, 0.1, (len(track), 3))
    nis = noise[:, 0] ** 2 * 100
    text = render(
        Run(
            "lap",
            track=track,
            errors=compare(track, Poses(track.stamp_ns, track.position + noise)),
            health={"gnss": Health("/fix", 1234, 5, 6, 1.02)},
            innovations={"gnss": Innovations(track.stamp_ns, nis, nis < 9)},
            findings=[Finding("gyro_units", "error", "/imu", "Too fast.", "Set `units`.")],
            learnt={"sensors": {"wheels": {"scale": 1.0312}}},
            config="imu: {}",
        )
    )
    parsed = Parsed(text)
    expected = {"60 min 0 s", "7.2 km", "0.173 m", "1 error", "1,234", "sensors.wheels.scale"}
    assert expected | {"Gyro bias", "±3σ", "rejected", "units", "imu: {}"} <= set(parsed.texts)
    assert text.index("Too fast.") < text.index("From above")
    assert len(text) < 400_000
    assert all(value[0] == "#" for name, value in parsed.attributes if "href" in name)
    names = [value for name, value in parsed.attributes if name == "id"]
    assert len(names) == len(set(names))
    assert set(re.findall(r"url\(#([^)]*)", text)) <= set(names)


def test_names_from_the_data_stay_text():
    name = r'<blink a="$\frac{$">&amp;'
    plot = Plot(name, name, name, [Series(name, [0, 1], [0, 1])])
    table = Table(name, [name], [[name], [Link(name, "javascript:a b")]])
    parsed = Parsed(
        render(
            Run(
                name,
                name,
                health={name: Health(name)},
                findings=[Finding(name, "info", name, name, name)],
                learnt={name: name},
                headlines=[Headline(name, name, name)],
                sections=[Section(name, [plot, table], name)],
                config=name,
            )
        )
    )
    assert "blink" not in parsed.tags
    assert parsed.texts.count(name) == 25
    assert ("href", "javascript%3Aa%20b") in parsed.attributes


def test_empty_and_non_finite_data_still_give_a_page():
    odd = [np.nan, np.inf, 1e308, 0.0]
    plots = [
        Plot("odd", "", "", [Series("", odd, odd, band=odd), Series("", [], [], "dots")], log=log)
        for log in (False, True)
    ]
    assert page("odd", sections=[Section("odd", plots)]).count("<svg") == 2
    assert "<svg" not in render(Run("none", track=Track.join([])))


def test_a_track_that_nothing_measures_shows_attitude_only():
    track = circle(seconds=0)
    track.sigma[:, :3] = 50
    texts = Parsed(render(Run("hand", track=track))).texts
    assert "Roll" in texts
    assert "From above" not in texts and "Distance" not in texts


def test_every_dot_is_drawn():
    x = np.arange(1400)
    text = page("", sections=[Section("", [Plot("", "", "", [Series("", x, x % 7, "dots")])])])
    assert max(path.count("M") for path in re.findall(r' d="([^"]*)"', text)) == 1400


def test_thinning_keeps_a_single_spike():
    x, y = np.arange(1e5), np.random.default_rng(0).normal(size=100_000)
    y[54_321] = 50
    for rows in (thinning.extremes(y), thinning.dots(x, y)):
        assert 54_321 in rows
        assert len(rows) <= 1500
