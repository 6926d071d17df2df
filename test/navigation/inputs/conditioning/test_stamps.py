"""Stamps that are zero, repeated, bunched or on another clock, and those that only seem wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.raw_streams import MS, START, codes, condition, fixes, imu, times

from inertial_nav.samples import SECOND

T = times(4, 200)
FIXES = times(4, 10, START + 31 * MS)


def stamps_of(stamps, arrivals, settings=None, **fields):
    out, conditioner = condition({"imu": imu(stamps, arrivals, **fields)}, settings)
    return out["imu"].stamp_ns, codes(conditioner)


def fix_stamps(imu_stamps, stamps, /, **gnss):
    streams = {"imu": imu(imu_stamps, T), "gnss": fixes(stamps, FIXES)}
    out, conditioner = condition(streams, {"sensors.gnss": gnss})
    return out["gnss"].stamp_ns, codes(conditioner)


@pytest.mark.parametrize("start", [0, START])
@pytest.mark.parametrize("rate", [20, 200, 2000])
def test_jitter_gaps_and_bunched_arrivals_leave_sound_stamps_alone(start, rate):
    random = np.random.default_rng(1)
    stamps = start + np.cumsum(np.append(0, random.uniform(0.4, 1.6, 999)) * SECOND / rate).astype(
        int
    )
    stamps = stamps[np.arange(1000) % 30 < 20]
    arrivals = stamps + (start - stamps) % (40 * MS)
    result, found = stamps_of(stamps, arrivals)
    assert_array_equal(result, stamps)
    assert not found


def test_a_late_message_and_a_loop_pass_through():
    late = T.copy()
    late[100:105] = np.roll(T[100:105], -1)
    stamps = np.tile(late, 2)
    result, found = stamps_of(stamps, np.append(T, T + 4 * SECOND))
    assert_array_equal(result, stamps)
    assert not found


def test_zero_stamps_fall_back_to_arrival():
    result, found = stamps_of(0 * T, T)
    assert_array_equal(result, T[1:])
    assert set(found) == {"stamps_zero"}


def test_stamps_that_start_as_zero_are_used_once_they_are_filled():
    result, _ = stamps_of(np.where(T[99] < T, T - MS, 0), T)
    assert_array_equal(result[-700:], T[100:] - MS)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_constant_stamp_falls_back_to_arrival(noise):
    result, found = stamps_of(0 * T + START, T, noise=noise)
    assert_array_equal(result[1:], T[51:])
    assert "stamps_frozen" in found


def test_a_stamp_that_freezes_later_stays_on_its_clock():
    result, _ = stamps_of(np.minimum(T, T[300]) - 3 * SECOND, T)
    assert_array_equal(result[-400:], T[-400:] - 3 * SECOND)
    assert (np.diff(result) > 0).all()


def test_repeated_messages_are_dropped():
    rows = np.sort(np.append(np.arange(len(T)), [5, 300, 300, 301]))
    out, conditioner = condition({"imu": imu(T).take(rows)})
    assert_array_equal(out["imu"].stamp_ns, T)
    assert conditioner.dropped("imu") == 4
    assert codes(conditioner)["stamps_repeated"].level == "info"


def test_a_fix_that_is_sent_over_and_over_is_not_made_fresh():
    stale = fixes(FIXES).take(np.minimum(np.arange(40), 9))
    stale.arrival_ns[:] = FIXES
    out, _ = condition({"imu": imu(T), "gnss": stale}, {"sensors.gnss": {}})
    assert_array_equal(out["gnss"].stamp_ns, FIXES[:10])


@pytest.mark.parametrize("size", [2, 5, 16])
@pytest.mark.parametrize("spacing", [0, 20_000])
def test_bunched_stamps_are_spread_out(size, spacing):
    rows = np.arange(len(T))
    read = T[rows // size * size + size - 1] + rows % size * spacing
    kept = (rows < 400) | (rows >= 560)  # and a gap
    out, conditioner = condition({"imu": imu(read, angular_velocity=rows[:, None]).take(kept)})
    out, taken = out["imu"], out["imu"].field("angular_velocity")[:, 0].astype(int)
    assert (np.diff(out.stamp_ns) > 0).all()
    assert_array_equal(taken[-480:], rows[kept][-480:])
    assert np.abs(out.stamp_ns - T[taken])[-480:].max() < MS / 2
    assert "200 Hz" in codes(conditioner)["stamps_bunched"].message


def test_a_wild_stamp_is_dropped_but_a_clock_that_is_set_is_followed():
    wild = T + (T[300] == T) * 3600 * SECOND
    assert_array_equal(stamps_of(wild, T)[0], np.delete(T, 300))
    stepped = T + (T[300] <= T) * 3600 * SECOND
    result, found = stamps_of(stepped, T)
    assert_array_equal(result, np.delete(stepped, 300))
    assert "stamps_jump" in found


@pytest.mark.parametrize("offset", [780 * MS, 5 * SECOND - START])
def test_a_shared_clock_far_from_arrival_is_named_and_kept(offset):
    result, found = fix_stamps(T + offset, FIXES + offset)
    assert_array_equal(result, FIXES + offset)
    assert set(found) == {"stamps_offset"}
    assert f"{abs(offset) / SECOND:,.2f} s" in found["stamps_offset"].message


@pytest.mark.parametrize("offset", [37 * SECOND, -3600 * SECOND, -FIXES])
def test_a_sensor_on_another_clock_is_put_on_the_imus(offset):
    result, found = fix_stamps(T + 780 * MS, FIXES + offset)
    assert_array_equal(result[-38:], FIXES[2:] + 780 * MS)
    assert {"clock_offset", "stamps_zero"} & set(found)


@pytest.mark.parametrize(("offset", "named"), [(-0.2, False), (-2.0, True), (0.6, True)])
def test_a_late_or_early_sensor_keeps_its_stamps(offset, named):
    stamps = FIXES + round(offset * SECOND)
    result, found = fix_stamps(T, stamps)
    assert_array_equal(result, stamps)
    assert ("clock_offset" in found) == named
    if named:
        assert f"sensors.gnss.delay: {offset:.2f}" in found["clock_offset"].fix
        result, found = fix_stamps(T, stamps, delay=offset)
        assert_array_equal(result, FIXES)
        assert not found


def test_a_sensor_that_loops_before_the_imu_does_is_not_on_another_clock():
    imu_stamps, stamps = times(8, 50, START + 2 * SECOND), times(10, 10)
    again = np.repeat([0, 10 * SECOND], len(imu_stamps)), np.repeat([0, 10 * SECOND], len(stamps))
    imu_stamps, stamps = np.tile(imu_stamps, 2), np.tile(stamps, 2)
    streams = {
        "imu": imu(imu_stamps, imu_stamps + again[0]),
        "gnss": fixes(stamps, stamps + again[1]),
    }
    out, conditioner = condition(streams, {"sensors.gnss": {}})
    assert_array_equal(out["gnss"].stamp_ns, stamps)
    assert conditioner.findings() == []


def test_the_setting_overrules_the_judgement():
    assert_array_equal(stamps_of(T - 9 * MS, T, {"imu.stamps": "arrival"})[0], T)
    assert_allclose(fix_stamps(T, FIXES + 37 * SECOND, stamps="header")[0] - FIXES, 37 * SECOND)
