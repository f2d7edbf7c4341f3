"""Each cup's stall speed month by month: friction shows in light wind long before it costs much."""

from collections.abc import Iterator

import numpy as np

from anemo_pipeline.methods.common.statistics import (
    NINETY_FIVE_PERCENT,
    NO_INFORMATION,
    diagonal,
    mean_of,
    outer,
)
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.state import Rules, State
from anemo_pipeline.methods.evidence import Bearing
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import FloatArray, has_cups

# Friction is rising where it is surely there, and this much above that of so many months before.
_RISE_M2_S2, _MONTHS_BEFORE = 0.25, 6
_FIRST_WINDOWS = 12


def bearings_of(state: State, rules: Rules) -> Iterator[Bearing]:
    """Against the cup's own first sound months, and its partner's, in mild light wind."""
    if not state.sums or not state.sums[-1].cups or state.models.regression.curves:
        return
    likelihood = Likelihood(state, rules)
    series, light = likelihood.series, likelihood.light
    unsound = likelihood.unsound(state.findings)
    heard = light.present & ~unsound[series.witness]
    sound = heard & ~unsound[:, None]
    apart = (
        light.value - likelihood.levels(sound & (sound.cumsum(axis=2) <= _FIRST_WINDOWS))[..., 1:]
    )
    weights = (heard & np.isfinite(apart)) / light.scale**2
    months = (series.starts + WINDOW_LENGTH // 2).astype("datetime64[M]")
    earlier: list[FloatArray] = []
    for month in np.unique(months):
        own = weights * (months == month)
        total = own.sum(axis=2)
        scale = mean_of((total > 0).astype(float), total) ** 0.5
        covariance = (
            light.weather * outer(scale) + light.season + diagonal(NO_INFORMATION * (total == 0))
        )
        pull = np.linalg.inv(covariance).sum(axis=2)
        means = mean_of((own * np.nan_to_num(apart)).sum(axis=2), total)
        squares = np.where(
            total.any(axis=1), -(pull * means).sum(axis=1) / pull.sum(axis=1), np.nan
        )
        reach = NINETY_FIVE_PERCENT * pull.sum(axis=1) ** -0.5
        before = np.array(earlier[-_MONTHS_BEFORE:]).reshape(-1, len(squares))
        usual = mean_of(np.nansum(before, axis=0), np.isfinite(before).sum(axis=0))
        rising = (squares - usual > np.maximum(_RISE_M2_S2, reach)) & np.isfinite(before).any(
            axis=0
        )
        rising &= squares > np.maximum(reach, _RISE_M2_S2)
        earlier.append(squares)
        for cup in np.flatnonzero(np.isfinite(squares)):
            if has_cups(series.sensors[cup]):
                stalls = np.sqrt(np.maximum(squares[cup] + np.array([0, -1, 1]) * reach[cup], 0))
                start = month.astype("datetime64[s]")
                yield Bearing(
                    series.cups[cup], start, stalls[0], stalls[1], stalls[2], bool(rising[cup])
                )
