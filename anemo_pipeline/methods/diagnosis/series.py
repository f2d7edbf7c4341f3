"""Each anemometer's residual against its witnesses in every window so far, and its noise."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from anemo_pipeline.methods.diagnosis.fleet import own_drift_share
from anemo_pipeline.methods.diagnosis.knowledge import Knowledge
from anemo_pipeline.methods.diagnosis.ledger import Entry, stacked
from anemo_pipeline.methods.diagnosis.stand_ins import is_power
from anemo_pipeline.methods.diagnosis.terms import BLIND_TERM
from anemo_pipeline.methods.sector_ratio.noise import diagonal, natural_drift, outer
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# A window's mean strays further than its days' spread suggests, as weather outlasts a day.
_WINDOW_OVER_DAYS = 2.0
# The days' spread counts for this many windows.
_WORTH_OF_DAYS = 12.0
_FAULTY_WORTH = 0.05
_UNREST_KEPT, _CALM_DAYS, _MOST_SURPRISE = 0.6, 4.0, 10.0
_OUTLIER = 2.5
# In standard deviations by the days' spread: a step between windows that no weather makes.
_LEAP = 5.0
# Weather keeps to one kind for weeks, so windows are compared with those up to three before.
LAGS = (1, 2, 3)
_FROST_WIDENING, _ICE_WIDENING = 1.2, 2.0
# Grass, crops and snow move a cup at 10 m by this much, and a higher one by far less.
_GROUND_DRIFT_PCT, _GROUND_POWER = 2.0, 1.5
_LEAST_NOISE_PCT = 0.03
_SEASON_SHARE = 0.8
_BLIND_SEASON, _LATELY = 0.6, 6


def link_residuals(knowledge: Knowledge, entries: Sequence[Entry]) -> FloatArray:
    """(window, link), by what is known now; NaN where a link was not compared."""
    coefficients = np.array([link.ratio.coefficients for link in knowledge.links], np.float32)
    residuals = np.full((len(entries), len(knowledge.links)), np.nan)
    for row, entry in zip(residuals, entries, strict=True):
        if count := len(entry.ratio_pct):
            row[:count] = entry.ratio_pct - (entry.terms * coefficients[:count]).sum(axis=1)
            row[:count][~entry.by_day[1].any(axis=0)] = np.nan
    return residuals


class Series:
    """Arrays are (sensor, witness, window), in percent; matrices (sensor, witness, witness).

    A window's covariance is `weather` times the outer product of its `scale`. `season` is that
    of the slow changes which sound sensors show. `faulty` is (node, window). In a record that is
    `unsearched` for faults, their starts and ends are told from the weather by their size alone.
    """

    whole: "Series | None" = None

    def __init__(
        self,
        knowledge: Knowledge,
        entries: Sequence[Entry],
        faulty: BoolArray,
        settings: ModelSettings,
        unsearched: bool = False,
    ) -> None:
        self.knowledge, self.entries, self._unsearched = knowledge, entries, unsearched
        self.names = knowledge.cups
        count = len(knowledge.links)
        days = stacked([entry.by_day for entry in entries], count)
        weight = days[:, 1].sum(axis=1)
        scale = np.sqrt((days[:, 2] ** 2).sum(axis=1)) / np.maximum(weight, TINY)
        self._choose_witnesses(weight > 0, scale, faulty, settings)
        self.present = self.by_witness(weight > 0) & self.real[..., None]
        residuals = np.nan_to_num(link_residuals(knowledge, entries))
        self.residual = self.by_witness(residuals) * self.sign[..., None] * self.present
        self.frost = self.by_witness(stacked([entry.frost for entry in entries], count) > 0)
        blind = stacked([entry.terms[:, BLIND_TERM] for entry in entries], count)
        self.blind = self.by_witness(blind > 0.5) & self.present
        widening = np.array([_ICE_WIDENING if one.iced else _FROST_WIDENING for one in entries])
        self.scale = np.where(self.present, self.by_witness(scale), 1.0)
        self.scale *= np.where(self.frost, widening, 1)
        worth = np.where(faulty[: len(self.names), None] | faulty[self.witness], _FAULTY_WORTH, 1)
        daily = self.by_witness(days[:, 0] / np.maximum(days[:, 2], TINY)).swapaxes(2, 3)
        seen = self.by_witness(days[:, 1] > 0).swapaxes(2, 3) & self.present[..., None]
        self._measure_weather(daily * self.sign[..., None, None] * seen, seen, worth)
        self.season = self._season(settings)

    def by_witness(self, by_link: np.ndarray) -> np.ndarray:
        """From (window, ..., link) to (sensor, witness, ..., window)."""
        return np.moveaxis(by_link[..., self.link], (-2, -1, 0), (0, 1, -1))

    def until(self, count: int) -> "Series":
        """The first windows alone, with the noise that all of them show, as `whole`."""
        early = copy(self)
        early.whole, early.entries = self, self.entries[:count]
        for name in ("present", "residual", "frost", "blind", "scale"):
            setattr(early, name, getattr(self, name)[..., :count])
        return early

    def sums(self, cup: int, part: str, windows: slice) -> FloatArray:
        """One of the entries' sums, as (3, window, part, witness) of whole residuals."""
        parts = [getattr(entry, part) for entry in self.entries[windows]]
        sums = stacked(parts, len(self.knowledge.links))[..., self.link[cup]].swapaxes(0, 1)
        sums *= self.present[cup, :, windows].T[:, None]
        sums[0] = sums[0] * self.sign[cup] + sums[1] * self.residual[cup, :, windows].T[:, None]
        return sums

    def correlation(self, cup: int) -> FloatArray:
        """Between witnesses. Links err together from day to day, and less so within a day."""
        scale = np.sqrt(np.diag(self.weather[cup]))
        return np.asarray(0.8 * self.weather[cup] / outer(scale) + 0.2 * np.eye(len(scale)))

    def _choose_witnesses(
        self, present: BoolArray, scale: FloatArray, faulty: BoolArray, settings: ModelSettings
    ) -> None:
        """The steadiest that speak now and have learnt enough, and always the turbine's power."""
        links, ends = self.knowledge.links, self.knowledge.ends
        usual = (scale * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        power = np.array([is_power(link.witness) for link in links])
        ready = np.array([link.is_ready(settings.min_baseline_samples) for link in links])
        # A link that was made while one of its ends was faulty cannot say by how much.
        was_sound = (present & ~faulty[ends].any(axis=0).T).any(axis=0)
        order = np.lexsort((usual, ~was_sound, ~present[-1], ~power))
        order = order[(ready & present.any(axis=0))[order]]
        chosen = []
        for cup in range(len(self.names)):
            own = order[(ends[:, order] == cup).any(axis=0)]
            chosen.append(own[: settings.neighbours + power[own].sum()])
        self.link: IntArray = np.zeros((len(chosen), max(1, *map(len, chosen))), dtype=np.int64)
        self.real = np.zeros(self.link.shape, dtype=bool)
        for cup, own in enumerate(chosen):
            self.link[cup, : len(own)], self.real[cup, : len(own)] = own, True
        is_sensor = ends[0, self.link] == np.arange(len(chosen))[:, None]
        self.sign = np.where(is_sensor, 1.0, -1.0)
        self.witness: IntArray = np.where(is_sensor, ends[1, self.link], ends[0, self.link])

    def _measure_weather(self, daily: FloatArray, seen: BoolArray, worth: FloatArray) -> None:
        """From the spread of days within windows, and the steps between nearby windows.

        Neither grows with a steady loss or a slow decline, so no fault can hide in its own noise.
        """
        flat = (*daily.shape[:2], -1)
        day_worth = (seen * worth[..., None]).reshape(flat)
        of_days, days = _covariance(daily.reshape(flat), day_worth)
        # The newest window is the one on trial.
        count = len(self.entries) - 1
        # Over weeks a turbine's many short faults would pass for weather.
        lags = LAGS[:1] if self.knowledge.curves else LAGS
        later = np.concatenate([np.arange(lag, count) for lag in lags])
        earlier = np.concatenate([np.arange(count - lag) for lag in lags])
        heard = self.present * worth
        steps = self.residual[..., later] - self.residual[..., earlier]
        steps /= np.hypot(self.scale[..., later], self.scale[..., earlier])
        step_worth = np.minimum(heard[..., later], heard[..., earlier])
        if self._unsearched:
            expected = _WINDOW_OVER_DAYS * np.diagonal(of_days, axis1=1, axis2=2)[..., None]
            step_worth *= steps**2 <= _LEAP**2 * expected
        of_steps, windows = _covariance(steps, step_worth)
        windows /= len(lags)
        share = np.sqrt(windows / (windows + _WORTH_OF_DAYS))
        weather = of_steps * outer(share) + _WINDOW_OVER_DAYS * of_days * outer(
            np.sqrt(1 - share**2)
        )
        # Few days understate the noise, and overstate how well one witness predicts another.
        few = 1 / np.maximum(days, 1)
        variance = np.diagonal(weather, axis1=1, axis2=2)
        self.weather = weather * outer(np.sqrt(1 + 8 * few))
        self.weather += diagonal(variance * (0.01 + 4 * few) + _LEAST_NOISE_PCT**2)
        # A window whose days disagree, as in a low jet or thin ice, is less sure than its rows say.
        usual = of_days + diagonal(0.05 * np.diagonal(of_days, axis1=1, axis2=2) + TINY)
        days_first = np.moveaxis(daily, 1, 3)
        surprise = (days_first * (days_first @ np.linalg.inv(usual)[:, None])).sum(axis=3)
        # A day on which a witness is silent breaks their usual agreement, and says nothing.
        links = np.maximum(self.present.sum(axis=1), 1)[..., None]
        whole = seen.sum(axis=1) == links
        surprise = np.minimum(surprise / links, _MOST_SURPRISE) * whole
        felt, days = np.array([surprise.sum(axis=2), whole.sum(axis=2)], dtype=float)
        for place in range(1, felt.shape[1]):
            felt[:, place] += _UNREST_KEPT * felt[:, place - 1]
            days[:, place] += _UNREST_KEPT * days[:, place - 1]
        typical = surprise.sum(axis=(1, 2)) / np.maximum(whole.sum(axis=(1, 2)), 1)
        unrest = (_CALM_DAYS + felt / np.maximum(typical, TINY)[:, None]) / (_CALM_DAYS + days)
        self.scale *= np.sqrt(unrest)[:, None]

    def _season(self, settings: ModelSettings) -> FloatArray:
        precision = (self.present / self.scale**2).sum(axis=2)
        usual = np.sqrt(self.present.sum(axis=2) / np.maximum(precision, TINY))
        # Without a vane, a season's prevailing wind looks like a change of the cups.
        lately = slice(-_LATELY, None)
        blind = self.blind[..., lately].sum(axis=2) / self.present[..., lately].sum(axis=2).clip(1)
        usual *= 1 + _BLIND_SEASON * blind
        season = self.weather * outer(usual * _SEASON_SHARE * settings.season_allowance)
        season += settings.calibration_drift_pct**2 * (1 + np.eye(usual.shape[1]))
        sensors = [self.knowledge.sensors.get(name) for name in self.knowledge.nodes]
        heights = np.array([(one and one.height_m) or np.inf for one in sensors])
        ground = _GROUND_DRIFT_PCT * (10 / heights) ** _GROUND_POWER
        for cup, name in enumerate(self.names):
            witnesses = [sensors[node] for node in self.witness[cup]]
            drift = natural_drift(self.knowledge.sensors[name], witnesses, settings)
            season[cup] += drift * own_drift_share(self.knowledge.curves, name) ** 2
            season[cup] += outer(ground[cup] - ground[self.witness[cup]])
        return np.asarray(season)


def _covariance(scores: FloatArray, worth: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of (sensor, witness, case) scores, with outlying cases pulled in; and the cases' count."""
    count = worth.sum(axis=2)
    tamed = scores * np.sqrt(worth)
    size = (np.abs(scores) * worth).sum(axis=2) / np.maximum(count, TINY) * 1.25
    strays = (np.abs(tamed) / np.maximum(size, TINY)[..., None]).max(axis=1, initial=0)
    tamed = tamed / np.maximum(strays / _OUTLIER, 1)[:, None]
    return tamed @ tamed.swapaxes(1, 2) / outer(np.sqrt(np.maximum(count, TINY))), count
