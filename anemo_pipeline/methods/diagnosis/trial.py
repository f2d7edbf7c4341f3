"""A trial: with some faults taken as given, what every further step or slide would explain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.account import Account, Ground
from anemo_pipeline.methods.diagnosis.contrasts import Contrast, Contrasts, Expectation
from anemo_pipeline.methods.diagnosis.faults import Fault, faulty_windows
from anemo_pipeline.methods.diagnosis.series import Series, link_residuals
from anemo_pipeline.methods.sector_ratio.blame import Blame, assign_blame
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.noise import outer
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

_STEP_LENGTHS = (1, 2, 3, 4, 5, 6, 8, 11, 16, 24)
_SLIDE_LENGTHS = (6, 12, 24, 48, 96)
# One window strays far more often than a normal distribution allows; a month does not.
_LONE_WINDOW_DOUBT = 0.6
# As shares of the rules' price. Seasons move a sound sensor by one per cent far more often than by
# two, and a sensor that was faulty a moment ago, or has just come back, is the first to suspect.
LARGE_LOSS_PRICE, STAYING_PRICE, AFTER_OUTAGE_PRICE = 0.55, 0.35, 0.28
# A change of shear far beyond the usual seasons costs a little more than one culprit.
_SHEAR_PRICE, _ANY_EXPONENT = 0.7, 0.3
# In log-likelihood, on top: wear only slows a cup. Less than a second culprit costs, and halved at
# the size from which a wrong slope is as common as wear.
_HIGH_PRICE, _SLOPE_PCT = 3.2, 4.0
# A nacelle's anemometer, or one that has just come back, is as likely to read high.
_TIE_BREAK = 0.1
_CHOSEN_VARIANCE = 0.1


@dataclass(frozen=True, eq=False)
class Trial(Account):
    """`shapes` is (shape, window), and each begins in the window at `firsts`.

    `jumps` and `after_outage` are (sensor, shape). `level` is of each sensor's present fault.
    """

    firsts: IntArray
    shapes: FloatArray
    contrasts: Contrasts
    jumps: Blame
    level: Blame
    after_outage: BoolArray

    @property
    def lengths(self) -> IntArray:
        return np.asarray(len(self.series.entries) - self.firsts)

    @property
    def steps(self) -> BoolArray:
        return _are_steps(self.shapes)


def tried(series: Series, faults: Sequence[Fault], ground: Ground) -> Trial:
    nodes, cups, count = series.knowledge.nodes, len(series.names), len(series.entries)
    unfit, rules = faulty_windows(faults, nodes, count), ground.rules
    stage = np.zeros((cups, count))
    for fault in faults:
        if fault.after is None:
            stage[nodes.index(fault.sensor)] = fault.shares(count)
    for one in ground.renewals:
        node = nodes.index(one.sensor)
        unfit[node, : one.first], stage[node, : one.first] = True, 0
    usable = series.present & ~unfit[series.witness] & ((stage != 0) | ~unfit[:cups])[:, None]
    firsts, shapes = _shapes(count, ground.free(count - 1))
    expected = _expectation(series, ground)
    contrasts = Contrasts(series, usable, stage, shapes, expected, rules.verdicts.season_days)
    returned, renewed = _returns(series, ground), np.zeros((len(nodes), count), dtype=bool)
    for one in ground.renewals:
        renewed[nodes.index(one.sensor), : one.first + 1] = True
    # Of a pair that disagrees since one was exchanged, that one is doubted first as well.
    returned |= renewed

    def blamed(found: Contrast, back: BoolArray, own_price: float) -> Blame:
        """`back` is (node, shape): whether the shape begins where the node came back."""
        back = np.concatenate([back[:cups, None], back[series.witness]], axis=1).swapaxes(1, 2)
        shares = np.array([own_price, *[LARGE_LOSS_PRICE] * series.link.shape[1]])
        largest = np.abs(found.size * found.seen).max(axis=2, keepdims=True)
        high = _TIE_BREAK if rules.of_farm else _HIGH_PRICE
        return _against_shear(
            series,
            found,
            rules.price * np.where(back, AFTER_OUTAGE_PRICE, shares),
            high * np.where(back, _TIE_BREAK, 1) / (1 + (largest / _SLOPE_PCT) ** 2),
            rules.price * _SHEAR_PRICE,
        )

    sizes, doubt = contrasts.jumps(), 1 + _LONE_WINDOW_DOUBT / (count - firsts)
    sizes = Contrast(sizes.size, sizes.covariance * doubt[:, None, None])
    after_outage = returned[:, firsts] & _are_steps(shapes)
    jumps = blamed(sizes, after_outage, LARGE_LOSS_PRICE)
    began_back = np.zeros((len(nodes), 1), dtype=bool)
    began_back[:cups, 0] = returned[np.arange(cups), (stage != 0).argmax(axis=1)]
    level = blamed(contrasts.level(), began_back, STAYING_PRICE)
    return Trial(
        series,
        list(faults),
        usable,
        stage,
        level.residual_pct[:, 0],
        level.standard_error_pct[:, 0],
        np.where(stage.any(axis=1, keepdims=True), level.shares[:, 0], jumps.shares[:, 0]),
        contrasts.normal(),
        expected,
        firsts,
        shapes,
        contrasts,
        jumps,
        level,
        (after_outage & ~renewed[:, firsts])[:cups],
    )


def _against_shear(
    series: Series, found: Contrast, prices: FloatArray, high: FloatArray, shear_price: float
) -> Blame:
    """The blame, with one more rival: all heights have moved along the profile, by any amount."""
    blame = assign_blame(found.size, found.covariance, prices, high)
    cups, shapes = accused = np.nonzero(blame.margin > 0)
    if not len(cups):
        return blame
    sensors = [series.knowledge.sensors.get(name) for name in series.knowledge.nodes]
    logs = np.log([(one and one.height_m) or np.nan for one in sensors])
    shear = 100 * np.nan_to_num(logs[cups, None] - logs[series.witness[cups]])
    covariance = found.covariance[accused] + outer(shear * _ANY_EXPONENT)
    rival = assign_blame(found.size[accused], covariance, prices[accused], high[accused])
    cleared = rival.cost + np.maximum(rival.margin, 0) + shear_price
    margin = blame.margin.copy()
    margin[cups, shapes] = np.minimum(margin[accused], cleared - blame.cost[accused])
    return replace(blame, margin=margin)


def _shapes(count: int, free: int) -> tuple[IntArray, FloatArray]:
    """Steps and slides that last until now, each with its first window. The newest is first."""
    steps = sorted(
        {max(count - length, min(free, count - 1)) for length in (*_STEP_LENGTHS, count)}
    )
    slides = [count - length for length in _SLIDE_LENGTHS if count - length > free]
    places = np.arange(count)
    shapes = [1.0 * (places >= first) for first in reversed(steps)]
    shapes += [np.maximum(places + 1 - first, 0) / (count - first) for first in slides]
    return np.array([*reversed(steps), *slides]), np.array(shapes, dtype=float)


def _are_steps(shapes: FloatArray) -> BoolArray:
    return np.asarray(((shapes == 0) | (shapes == 1)).all(axis=1))


def _returns(series: Series, ground: Ground) -> BoolArray:
    """(node, window): whether it came back from an outage of its own then, or one window before."""
    nodes, starts = series.knowledge.nodes, np.array([entry.start for entry in series.entries])
    returned = np.zeros((len(nodes), len(starts)), dtype=bool)
    for outage in (one for one in ground.outages if one.alone and not one.habitual):
        if outage.end is not None and outage.end < starts[-1] + WINDOW_LENGTH:
            place = int(np.searchsorted(starts, outage.end, "right")) - 1
            returned[nodes.index(outage.sensor), max(place, 1) : place + 2] = True
    return returned


def _expectation(series: Series, ground: Ground) -> Expectation:
    """Links should read as in a chosen baseline. Else only two cups at one height should agree."""
    knowledge, rules = series.knowledge, ground.rules
    renewed = {one.sensor for one in ground.renewals}
    residual, variance = np.zeros(len(knowledge.links)), np.full(len(knowledge.links), np.inf)
    for place, link in enumerate(knowledge.links):
        own, other = knowledge.sensors[link.sensor], knowledge.sensors.get(link.witness)
        level = other and own.turbine is None and own.height_m == other.height_m
        if level and link.windows and (own.height_m or len(knowledge.cups) == 2):
            lenient = renewed & {link.sensor, link.witness} or not link.sector_rows.any()
            limit = rules.models.max_pair_mismatch_pct * (2 if lenient else 1)
            residual[place] = -link.usual_ratio_pct
            variance[place] = (limit / rules.verdicts.standard_errors) ** 2
    if ground.chosen:
        chosen = link_residuals(knowledge, [ground.entries[place] for place in ground.chosen])
        usual = median_of_known(chosen.T)
        same = [renewed.isdisjoint((link.sensor, link.witness)) for link in knowledge.links]
        known = np.isfinite(usual) & same
        # Once its windows are in the series, they speak for themselves.
        sure = len(series.entries) <= ground.chosen[0]
        residual[known], variance[known] = usual[known], _CHOSEN_VARIANCE if sure else np.inf
    return Expectation(
        residual[series.link] * series.sign, np.where(series.real, variance[series.link], np.inf)
    )
