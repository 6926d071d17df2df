"""What each rule is worth: on whole recordings, on starts under way, and on made-up journeys."""

import fnmatch
import functools
from concurrent.futures import ProcessPoolExecutor

import _generated
import _under_way
import numpy as np
from _ablations import ABLATIONS, UNDER_WAY, Ablation
from _markdown import head, row
from scipy.stats import gmean

from inertial_nav.settings.loader import flatten, updated


def tables(make_bench, cases):
    """Print the three. Returns 1 if a run failed with nothing turned off, and else 0."""
    whole, later = {}, {}
    with ProcessPoolExecutor() as pool:
        for own, starts in pool.map(functools.partial(_runs_of, make_bench), cases):
            whole, later = whole | own, later | starts
    _whole_table(whole)
    if later:
        _under_way_table(later)
    _generated_table()
    return int(any(np.isnan(each[None]["error"]) for each in (whole | later).values()))


def _ablated(figures, preset, settings, names):
    """The `figures` of some settings under None, and then with each rule that bears on them off."""
    values, runs = flatten(settings), {}
    for name in (None, *names):
        ablation = ABLATIONS.get(name, Ablation())
        wanted = ablation.settings.items()
        found = {key: value for keys, value in wanted for key in fnmatch.filter(values, keys)}
        if ablation.bears_on(preset) and (found or not wanted):
            with ablation.applied():
                runs[name] = figures(updated(settings, found))
    return runs


def _runs_of(make_bench, case):
    """Those figures for the whole case, and then for each later start, by their names."""
    recording, settings = case.open()
    batches, later = list(recording.batches()), {}
    if case.metric == "outage":
        whole = _under_way.track_of(batches, settings)
        for second, batch in _under_way.starts(batches, whole):

            def figures(changed, batch=batch):
                return _under_way.score(_under_way.track_of([batch], changed), whole)

            later[case.name, second] = _ablated(figures, case.preset, settings, UNDER_WAY)
    scored = functools.partial(make_bench().variant, case, batches)
    return {case.name: _ablated(scored, case.preset, settings, ABLATIONS)}, later


def _ratios(runs, name):
    """The error without a rule over the error with it, wherever the rule changes anything."""
    return {
        case: np.nan_to_num(each[name]["error"] / each[None]["error"], nan=np.inf)
        for case, each in runs.items()
        if each.get(name, each[None]) != each[None]
    }


def _whole_table(runs):
    def change(case, name, key="error"):
        usual, other = (runs[case][each].get(key, np.nan) for each in (None, name))
        return f"`{case}` {usual:.3g} → {other:.3g}"

    title = "One rule turned off. The mean is geometric, of the error over the usual one."
    head("Turned off", "Cases", "Mean", "Loses most", "Gains most", "Also", title=title)
    for name in ABLATIONS:
        ran = {case: (each[None], each[name]) for case, each in runs.items() if name in each}
        also = [
            f"{label} of {change(case, name, key)}"
            for key, label, most in (
                ("error_over_sigma", "error over sigma", 2),
                ("height", "height", 1.5),
            )
            for case in [max(ran, key=lambda case: ran[case][1].get(key, 0), default=None)]
            if case and ran[case][1].get(key, 0) > max(most, 1.2 * ran[case][0].get(key, 0))
        ]
        if ratios := _ratios(runs, name):
            ends = [change(pick(ratios, key=ratios.get), name) for pick in (max, min)]
            mean = f"{gmean(list(ratios.values())):.2f}"
            gains = ends[1] if min(ratios.values()) < 0.995 else "–"
            row(name, len(ratios), mean, ends[0], gains, "; ".join(also) or "–")


def _under_way_table(runs):
    def wrong(name):
        return sum(
            _under_way.is_sure_and_wrong(each.get(name, each[None])) for each in runs.values()
        )

    title = "The attitude, from starts under way."
    head("Turned off", "Starts", "Mean", "Sure and wrong", title=title)
    row("Nothing", len(runs), "1.00", wrong(None))
    for name in UNDER_WAY:
        if ratios := _ratios(runs, name):
            row(name, len(ratios), f"{gmean(list(ratios.values())):.2f}", wrong(name))


def _rounded(value):
    """To two digits, with no exponent."""
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _generated_table():
    title = f"Made-up journeys: the mean error over {len(_generated.SEEDS)} seeds."
    head("Turned off", "Journey and error", "With the rule", "Without it", title=title)
    for name, journey in _generated.JOURNEYS.items():
        usual = np.mean(list(map(journey, _generated.SEEDS)))
        with ABLATIONS[name].applied():
            without = np.mean(list(map(journey, _generated.SEEDS)))
        row(name, journey.__doc__, _rounded(usual), _rounded(without))
