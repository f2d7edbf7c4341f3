"""With some findings taken as given: the posterior odds of every explanation in every shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from anemo_pipeline.methods.common.blame import Prior, assign_blame, effects_of
from anemo_pipeline.methods.common.statistics import TINY, mean_of, median_of_known
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis import noise
from anemo_pipeline.methods.diagnosis.contrasts import Level, Scores, level_of, scores_of
from anemo_pipeline.methods.diagnosis.explanations import (
    Explanation,
    explanations,
    instruments,
    rivals,
)
from anemo_pipeline.methods.diagnosis.noise import Channel
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.shapes import Shapes, chances_of
from anemo_pipeline.methods.diagnosis.state import Finding, Rules, Signature, State
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, BoolArray, FloatArray, IntArray

# `standard_errors` at which the odds are taken as they are.
_USUAL_ERRORS = 4.0
_NEVER = TINY**3


@dataclass(frozen=True, eq=False)
class Odds:
    """One explanation, by (shape, node). The log odds are -inf where it cannot hold.

    `margin` is its lead over `of_others`, the log odds of the best account that clears the node.
    """

    explanation: Explanation
    log_odds: FloatArray
    margin: FloatArray
    of_others: FloatArray
    size: FloatArray
    error: FloatArray
    shares: FloatArray


class _Candidates(NamedTuple):
    """What may move a node's links with one signature.

    `involved` has each node and then its witnesses, and `weights` scales each explanation's prior
    odds for them: 0 where it cannot happen.
    """

    explanations: list[Explanation]
    involved: IntArray
    weights: FloatArray
    effects: FloatArray
    of_rivals: Prior


class Likelihood:
    """The noise is measured once, outside the findings that the state starts with."""

    def __init__(self, state: State, rules: Rules) -> None:
        self.series = series = Series(state)
        self.rules, self._state = rules, state
        self.chosen = np.array([rules.is_chosen(one, one + WINDOW_LENGTH) for one in series.starts])
        self._kept = np.exp(-(np.diff(series.starts) / DAY).clip(1) / rules.verdicts.season_days)
        self.exchanged = np.zeros((len(series.witness), series.count + 1))
        if ended := [one for one in state.outages if one.end is not None]:
            ends = np.array([one.end for one in ended])
            cups = np.array([series.cups.index(one.sensor) for one in ended])
            chances = np.array([one.chance_of_exchange for one in ended])
            for late in (0, 1):
                places = np.searchsorted(series.starts, ends, "right") - 1 + late
                seen = (
                    (places > 0)
                    & (places < series.count)
                    & (ends < series.starts[-1] + WINDOW_LENGTH)
                )
                np.maximum.at(self.exchanged, (cups[seen], places[seen]), chances[seen])
        unsound = self.unsound(state.findings)
        self._sound = ~(unsound[:, None] | unsound[series.witness])
        for one in state.renewals:
            # The step to a new anemometer is no more a measure of the weather than a fault is.
            linked = (series.witness == series.cups.index(one.sensor)) & series.real
            linked[series.cups.index(one.sensor)] = True
            self._sound[linked, one.first : one.first + max(noise.LAGS)] = False
        self.windy = noise.windy_channel(series, self._sound, rules.ratios.models)
        self.light = noise.light_channel(series, self._sound, rules.ratios.models)

    def sectors(self, sectors: FloatArray) -> Channel:
        return noise.sector_channel(self.series, sectors, self._sound)

    @cached_property
    def mounted(self) -> IntArray:
        """By node, the first window of the sensor that is there now."""
        mounted = self.windy.present.any(axis=1).argmax(axis=1)
        for one in self._state.renewals:
            cup = self.series.cups.index(one.sensor)
            mounted[cup] = max(mounted[cup], one.first)
        return np.asarray(mounted)

    @cached_property
    def _damaged(self) -> BoolArray:
        """By window, whether a sudden loss is established to have begun about then."""
        onsets = [
            one.first
            for one in self._state.findings
            if one.is_established and one.kind == "loss" and one.size < 0 and one.sharp
        ]
        apart = np.abs(np.arange(self.series.count)[:, None] - np.array(onsets))
        return np.asarray((apart <= c.REVISED_WINDOWS + 1).any(axis=1))

    def unsound(self, findings: Sequence[Finding], by_sector: bool = False) -> BoolArray:
        """(node, window): what these findings and the logging errors have spoilt.

        Once a sector is known, its rows are left out of the days' sums. A change of level does
        not move one sector against the others.
        """
        series = self.series
        unsound = np.zeros((len(series.witness), series.count), dtype=bool)
        for place, sensors in self._state.spoilt:
            unsound[[series.cups.index(name) for name in sensors], place] = True
        for one in findings:
            if one.kind == "power_changed" and one.after is None:
                # The power is as good a witness at its new level.
                unsound[series.node_of(one.sensor, one.kind), : one.first + 1] = True
            elif not by_sector or one.kind in ("exposure_changed", "friction"):
                after = one.found + 1 if one.sector and not by_sector else one.after
                unsound[series.node_of(one.sensor, one.kind), one.first : after] = True
        return unsound

    def usable(self, own: BoolArray, others: BoolArray, at: int | None = None) -> BoolArray:
        """(node, witness, window), less the `own` and `others`' unsound windows, and those of
        other anemometers than were mounted in the window `at` this place.
        """
        gone = np.zeros_like(own)
        for one in self._state.renewals:
            before = at is None or one.first <= at
            span = slice(one.first) if before else slice(one.first, None)
            gone[self.series.cups.index(one.sensor), span] = True
        return np.asarray(~((own | gone)[:, None] | (others | gone)[self.series.witness]))

    def levels(self, usable: BoolArray) -> FloatArray:
        """(node, witness, 2): what each link reads when both are sound, in wind and light wind."""
        channels = zip((self.windy, self.light), self._expected, strict=True)
        found = [level_of(one, usable & one.present, level, self._kept) for one, level in channels]
        return np.stack(found, axis=2)

    def odds(
        self, nodes: IntArray, shapes: Shapes, usable: BoolArray, sectors: Channel | None
    ) -> Iterator[Odds]:
        """Of the explanations by sector, if that channel is given, or else of all the others."""

        def scores(channel: Channel, level: Level) -> Scores:
            channel, level = channel.take(nodes), Level(*(one[nodes] for one in level))
            return scores_of(
                channel, usable[nodes] & channel.present, shapes.profile, level, self._kept
            )

        if sectors:
            unknown = np.zeros(usable.shape[:2])
            # What shelters a cup may shelter those at its height and below it too.
            for witnesses in (True, noise.log_heights(self.series)[..., None] < 0):
                own = replace(sectors, present=sectors.present & witnesses)
                yield from self._weighed(
                    "sector", scores(own, Level(unknown, unknown)), nodes, shapes
                )
            return
        windy = scores(self.windy, self._expected[0])
        tried = list(self._weighed("level", windy, nodes, shapes))
        if self.light.present[nodes].any():
            light = scores(self.light, self._expected[1])
            # Another cup has another calibration too, so only light wind tells of its bearing.
            yield from islice(self._weighed("friction", light, nodes, shapes), 1, None)
            both = light.plus(windy, self.friction_pct[nodes])
            tried.append(next(self._weighed("friction", both, nodes, shapes)))
        # In wind, a witness's loss may pass for this cup's friction, and the other way round.
        others = np.max([one.of_others for one in tried], axis=0)
        yield from (replace(one, margin=one.margin + one.of_others - others) for one in tried)

    @cached_property
    def _beyond_the_air(self) -> FloatArray:
        """By node, the least change that is no season's, where its power is its only witness."""
        alone = (self.series.real.sum(axis=1) == 1) & self.series.on_farm
        return np.asarray(alone * 2 * c.LONE_POWER_DRIFT * self.rules.ratios.models.power_drift_pct)

    @cached_property
    def has_expected_level(self) -> BoolArray:
        """By node, whether it has a partner or a fleet that it should agree with."""
        return np.asarray((self._expected[0].precision > 0).any(axis=1))

    @cached_property
    def friction_pct(self) -> FloatArray:
        """By node, what a stall speed of 1 m/s takes from the mean in wind."""
        weights = (self.windy.present / self.windy.scale**2).sum(axis=1)
        return mean_of(
            (weights * self.series.detail("friction_pct")).sum(axis=1), weights.sum(axis=1)
        )

    @cached_property
    def fleet_spread_pct(self) -> float:
        """How far the power curves of sound turbines differ."""
        offsets = self.series.agreement[: len(self.series.cups), :, 0][self.series.is_power]
        # Wider than for a normal distribution, as one turbine often stands apart in a farm.
        return float(np.clip(2 * median_of_known(np.abs(offsets)), *c.FLEET_SPREAD_PCT))

    @cached_property
    def _expected(self) -> tuple[Level, Level]:
        """A pair should agree, and a turbine be like its fleet, unless a baseline was chosen."""
        series, settings = self.series, self.rules.ratios.models
        spread = np.full(series.real.shape, settings.max_pair_mismatch_pct / _USUAL_ERRORS)
        if series.on_farm:
            spread[:] = 2 * c.FLEET_SPREAD_PCT[1]
            spread[: len(series.cups)][series.is_power] = self.fleet_spread_pct
        else:
            # Another calibration, or a shadow that no vane shows, may set a pair further apart.
            renewed = np.isin(series.cups, [one.sensor for one in self._state.renewals])
            blind = series.detail("blind_share").min(axis=1) > 0.5
            spread *= 1 + 2 * ((renewed | blind)[:, None] | renewed[series.witness])
        known = np.isfinite(series.agreement) & series.real[..., None] & (not self.rules.chosen)
        mean = np.nan_to_num(series.agreement)
        return (
            Level(mean[..., 0], np.where(known[..., 0], spread**-2.0, 0)),
            Level(mean[..., 1], known[..., 1] / c.PAIR_STALL_M2_S2**2),
        )

    @cached_property
    def _candidates(self) -> dict[Signature, _Candidates]:
        series, every = self.series, explanations(self.rules.verdicts)
        involved = np.column_stack([np.arange(len(series.witness)), series.witness])
        strictness = np.exp((_USUAL_ERRORS**2 - self.rules.verdicts.standard_errors**2) / 2)
        # A lone turbine's power cannot be judged, so its anemometer answers for both.
        unjudged = (involved >= len(series.cups)) & ~series.real[involved].any(axis=2)
        found = {}
        for signature in {one.signature for one in every}:
            listed = [one for one in every if one.signature == signature]
            applies = np.array([np.isin(instruments(series), one.on)[involved] for one in listed])
            applies[0, :, 1:] |= ~applies[..., 1:].any(axis=0)
            weights = applies * strictness * np.exp(-c.TIED_MARGIN * unjudged)
            patterns, of_rivals = rivals(series, signature)
            found[signature] = _Candidates(
                listed, involved, weights, effects_of(patterns), of_rivals
            )
        return found

    def _weighed(
        self, signature: Signature, scores: Scores, nodes: IntArray, shapes: Shapes
    ) -> Iterator[Odds]:
        """Each sensor among the causes takes the mixture of its explanations' priors."""
        listed, involved, weights, effects, of_rivals = self._candidates[signature]
        history = self.mounted, self.exchanged, self._damaged
        each = [chances_of(one, shapes, involved[nodes], *history) for one in listed]
        plain, chances = np.stack(each, axis=1) * weights[:, None, nodes]
        total = chances.sum(axis=0) + _NEVER
        fields = np.array([(*one.size, one.high_share) for one in listed])
        sizes = np.tensordot(fields.T, (chances + _NEVER / len(listed)) / total, axes=1)
        of_sensors = np.log(total), *sizes, np.log(total / (plain.sum(axis=0) + _NEVER))
        beside = (*total.shape[:2], effects.shape[2] - total.shape[2])
        prior = Prior(
            *(
                np.concatenate([own, np.full(beside, rival)], axis=2)
                for own, rival in zip(of_sensors, of_rivals, strict=True)
            )
        )
        blame = assign_blame(*scores.sizes(), effects[nodes], prior)
        for one, own in zip(listed, chances[..., 0], strict=True):
            if one is listed[0] or own.any():
                own_prior = Prior(np.log(own + _NEVER), *one.size, one.high_share)
                odds = (blame.size / blame.error) ** 2 / 2
                odds += own_prior.log_weight(blame.size, blame.error)
                possible = one.allows(blame.size) & (own > 0)
                possible &= np.abs(blame.size) >= self._beyond_the_air[nodes]
                yield Odds(
                    one,
                    np.where(possible, odds, -np.inf),
                    blame.margin,
                    blame.of_others,
                    blame.size,
                    blame.error,
                    blame.shares,
                )
