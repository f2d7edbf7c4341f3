"""How far each nacelle anemometer is from its usual level, by each of its two witnesses.

A nacelle anemometer's faults are many, large and short, and any of them may lie in the baseline.
So its usual level is the one at which it has spent most windows, outside its known faults.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.diagnosis import fleet
from anemo_pipeline.methods.diagnosis.account import Ground
from anemo_pipeline.methods.diagnosis.faults import Fault, Renewal, faulty_windows
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.stand_ins import is_power
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import BoolArray, FloatArray

# In percent: how widely windows scatter about one level, and how far from it they may be.
_LEVEL_WIDTH_PCT, _SAME_LEVEL_PCT = 2.0, 3.0
# Of two levels with as many windows, the one nearer to the fleet is the usual one, or else the
# higher, as wear only slows a cup. Each percent is worth this share of all the windows.
_NEARER_WORTH, _HIGHER_WORTH, _MOST_HIGHER_PCT = 0.05, 0.03, 4.0
_CANDIDATES = 24
# Ice on the blades makes an anemometer seem to read high.
_FROST_VOTE = 0.3
# The newest windows may hold a fault that is not yet found.
_ON_TRIAL = 5
# A neighbour this far off by both its witnesses is no witness, although it is not accused yet.
_DOUBTFUL_PCT = 2.5
# With fewer sound turbines, their median is noisier than what it would remove.
_LEAST_TO_CENTRE = 8
# Seasons move a power curve by up to this, and following them leaves this share of their variance.
_SEASON_WINDOWS, _MOST_SEASON_PCT, _SEASON_LEFT = 7, 4.5, 0.6
# While a fault hides the season, this much of what was known of it outlasts a window.
_SEASON_KEPT = 0.9


@dataclass(frozen=True, eq=False)
class Departures:
    """In percent, by (witness, anemometer, window); NaN where the witness is silent.

    The first witness is the turbine's own power, and the second the median of its sound
    neighbours. `passing` is the variance that averages out over windows, and `lasting` that which
    does not. `from_fleet` is how far the usual level itself is from the fleet's.
    `usual`, `expected` and `heard` are by (anemometer, link) instead.
    """

    pct: FloatArray
    passing: FloatArray
    lasting: FloatArray
    from_fleet: FloatArray
    fleet_spread_pct: float
    usual: FloatArray
    expected: FloatArray
    heard: BoolArray

    def until(self, now: int) -> tuple[FloatArray, FloatArray]:
        """(witness, anemometer, first window): the mean from then until `now`, and its variance."""
        pct = self.pct[..., now::-1]
        weights = np.nan_to_num(np.isfinite(pct) / self.passing[..., now::-1])
        total = np.cumsum(weights, axis=2)
        total[total == 0] = np.nan
        mean = np.cumsum(weights * np.nan_to_num(pct), axis=2) / total
        return mean[..., ::-1], (1 / total + self.lasting)[..., ::-1]


def departures(series: Series, faults: Sequence[Fault], ground: Ground) -> Departures:
    """Within the baseline, of all its windows."""
    now, series = len(series.entries) - 1, series.whole or series
    powered, cups = has_power(series), slice(len(series.names))
    faulty = faulty_windows(faults, series.knowledge.nodes, len(series.entries))
    faulty[:, now + 1 :] = False
    residual = _comparable(series, faulty, ground.renewals)
    was_sound = np.isfinite(residual).any(axis=1) & ~faulty[cups]
    unfit = faulty[cups] & was_sound.any(axis=1, keepdims=True)
    sound = _settled(np.where(unfit[:, None], np.nan, residual), series, ground)
    expected, spread = fleet.expected_of(series.knowledge.links, series.knowledge.curves)
    expected = expected[series.link] * series.sign
    sound = _at_usual_level(sound, series, expected, ground.chosen)
    usual = _median(sound)
    from_fleet = _by_witness((usual - expected)[..., None], powered)[..., 0]
    # One that was never sound has a usual level too, but it is the wrong one.
    by_fleet = ~was_sound[:, : now + 1].any(axis=1) & (np.abs(from_fleet[0]) > 2 * spread)
    usual[by_fleet] -= from_fleet[0, by_fleet, None]

    apart = residual - usual[..., None]
    own, near = _by_witness(apart, powered)
    own -= _centre(np.where(faulty[cups], np.nan, own))
    faulty[cups] |= np.minimum(np.abs(own), near * np.sign(own)) > _DOUBTFUL_PCT
    apart[faulty[series.witness]] = np.nan
    heard = np.isfinite(apart)
    passing, lasting = _noise(series, heard, np.isfinite(sound).sum(axis=2), powered)
    lasting[:, by_fleet] += spread**2
    if len(series.knowledge.curves) >= fleet.LEAST_FLEET:
        # Where too few turbines ran, what the weather does to every curve was not taken out.
        too_few = np.isfinite(own).sum(axis=0) < fleet.LEAST_FLEET
        passing[0][:, too_few] += ground.rules.models.power_drift_pct**2
    alone = series.real.sum(axis=1) == powered
    own[alone] -= _season(np.where(faulty[cups], np.nan, own)[alone, :now])
    lasting[0, alone] *= _SEASON_LEFT
    pct = np.array([own, _by_witness(apart, powered)[1]])
    return Departures(pct, passing, lasting, from_fleet, spread, usual, expected, heard)


def has_power(series: Series) -> BoolArray:
    """By anemometer. Its turbine's power is always the first witness."""
    nodes = series.knowledge.nodes
    return series.real[:, 0] & [is_power(nodes[first]) for first in series.witness[:, 0]]


def _comparable(series: Series, faulty: BoolArray, renewals: Sequence[Renewal]) -> FloatArray:
    """The links' residuals, but NaN against a faulty witness or before an end was replaced."""
    gone = np.zeros_like(faulty)
    for one in renewals:
        gone[series.knowledge.nodes.index(one.sensor), : one.first] = True
    unfit = gone[: len(series.names), None] | (gone | faulty)[series.witness]
    return np.where(series.present & ~unfit, series.residual, np.nan)


def _settled(sound: FloatArray, series: Series, ground: Ground) -> FloatArray:
    """Without the windows that are on trial."""
    opening = sum(bool(entry.start < ground.rules.baseline_end) for entry in series.entries)
    on_trial = np.arange(len(series.entries)) >= max(len(series.entries) - _ON_TRIAL, opening)
    known = np.isfinite(sound)
    # A new anemometer's first windows stand for it, so that a fault soon after them still shows.
    on_trial = on_trial & (np.cumsum(known, axis=2) > 2)
    return np.where(on_trial, np.nan, sound)


def _at_usual_level(
    sound: FloatArray, series: Series, expected: FloatArray, chosen: Sequence[int]
) -> FloatArray:
    """(anemometer, link, window) residuals, without the windows that are at another level."""
    middle, powered = _median(sound), has_power(series)
    own, near = _by_witness(sound - middle[..., None], powered)
    level = np.where(np.isnan(own).all(axis=1, keepdims=True), near, own)
    ranks = np.linspace(0, np.isfinite(level).sum(axis=1) - 1, _CANDIDATES).T.round().astype(int)
    candidates = np.take_along_axis(np.sort(level, axis=1), ranks, axis=1)
    close = np.exp(-(((level[:, None] - candidates[..., None]) / _LEVEL_WIDTH_PCT) ** 2))
    votes = (np.isfinite(level) * np.where(series.frost.any(axis=1), _FROST_VOTE, 1))[:, None]
    worth = np.nansum(close * votes, axis=2) / np.maximum(votes.sum(axis=2), _FROST_VOTE)
    off_fleet = np.nan_to_num(np.abs(candidates + (middle - expected)[:, :1])) * powered[:, None]
    worth += _HIGHER_WORTH * candidates.clip(-_MOST_HIGHER_PCT, _MOST_HIGHER_PCT)
    worth -= _NEARER_WORTH * (off_fleet - off_fleet.min(axis=1, keepdims=True)).clip(max=10)
    usual = candidates[np.arange(len(worth)), np.nan_to_num(worth, nan=-np.inf).argmax(axis=1)]
    # The preferences choose between levels. They must not bend the one that is chosen.
    for _ in range(3):
        usual = _median(np.where(np.abs(level - usual[:, None]) > _SAME_LEVEL_PCT, np.nan, level))
    told = _median(level[:, [place for place in chosen if place < level.shape[1]]])
    usual = np.where(np.isnan(told), usual, told)
    elsewhere = np.abs(level - usual[:, None]) > _SAME_LEVEL_PCT
    return np.where(elsewhere[:, None], np.nan, sound)


def _centre(own: FloatArray) -> FloatArray:
    """By window, what the sound turbines still share: faults in many move the fleet's median."""
    centre = _median(own.T)
    centre = _median(np.where(np.abs(own - centre) < _SAME_LEVEL_PCT, own, np.nan).T)
    return np.where(np.isfinite(own).sum(axis=0) >= _LEAST_TO_CENTRE, np.nan_to_num(centre), 0)


def _season(own: FloatArray) -> FloatArray:
    """(anemometer, 1), from its last sound windows. With no fleet, a season is what is slow."""
    from_last = np.cumsum(np.isfinite(own)[:, ::-1], axis=1)[:, ::-1]
    season = np.nan_to_num(_median(np.where(from_last <= _SEASON_WINDOWS, own, np.nan)))
    unseen = (from_last == 0).sum(axis=1)
    kept: FloatArray = season.clip(-_MOST_SEASON_PCT, _MOST_SEASON_PCT) * _SEASON_KEPT**unseen
    return kept[:, None]


def _noise(
    series: Series, heard: BoolArray, usual_windows: FloatArray, powered: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """The passing and the lasting variance of each witness."""
    weather, season = (
        np.diagonal(matrix, axis1=1, axis2=2) for matrix in (series.weather, series.season)
    )
    passing = np.where(heard, weather[..., None] * series.scale**2, np.nan)
    # A usual level that rests on few windows keeps their noise for good.
    lasting = (season + _median(passing) / np.maximum(usual_windows, 1))[..., None]
    return _joint_variance(passing, powered), _joint_variance(lasting, powered)


def _joint_variance(by_link: FloatArray, powered: BoolArray) -> FloatArray:
    """Neighbours share much of their error, so four only halve the variance of one."""
    own, near = _by_witness(by_link, powered)
    neighbours = np.isfinite(by_link).sum(axis=1) - np.isfinite(own)
    return np.array([own, near / np.sqrt(np.maximum(neighbours, 1))])


def _by_witness(values: FloatArray, powered: BoolArray) -> FloatArray:
    """From (anemometer, link, window) to (witness, anemometer, window)."""
    others = values.copy()
    others[powered, 0] = np.nan
    own = np.where(powered[:, None], values[:, 0], np.nan)
    return np.array([own, _median(others.swapaxes(1, 2))])


def _median(values: FloatArray) -> FloatArray:
    """Along the last axis."""
    *shape, length = values.shape
    return median_of_known(values.reshape(int(np.prod(shape)), length)).reshape(shape)
