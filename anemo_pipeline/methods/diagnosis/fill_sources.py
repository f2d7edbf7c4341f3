"""What the other cups and the logging errors tell of a fill: who copied whom, and if it is one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.common.readings import Readings, joined
from anemo_pipeline.methods.common.statistics import mean_of, misfit
from anemo_pipeline.methods.conditions.fills import Fill, without
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError, undone
from anemo_pipeline.methods.diagnosis.row_likelihood import step_costs
from anemo_pipeline.methods.diagnosis.state import State
from anemo_pipeline.record import FloatArray


def explained(state: State, recent: Sequence[Readings], levels: FloatArray) -> Iterator[Fill]:
    """The fills, with each recent copy made the likelier way."""
    for fill in state.fills:
        if fill.is_of_another and fill.start >= recent[0].times[0]:
            lead = _lead(fill, state, joined(recent), levels)
            yield replace(fill if lead >= 0 else fill.opposite, in_doubt=abs(lead) < c.CLEAR_LEAD)
        elif not any(_is_repeated_by(fill, error) for error in state.errors):
            yield fill


def _lead(fill: Fill, state: State, logged: Readings, levels: FloatArray) -> float:
    """Over its opposite. The cup that measured fits the others, and runs smoothly in and out."""
    inside = (logged.times >= fill.start) & (logged.times < fill.end)
    edges, worth = np.diff(inside), logged.row_worth / c.ROWS_PER_OBSERVATION
    costs, jumps = [], []
    for way in (fill, fill.opposite):
        found = state.models.regression.compare(undone(without(logged, [way]), state.errors))
        scores = (found.residual - levels) / found.scatter
        within = (misfit(scores) + np.log(found.scatter))[inside & ~logged.iced] * worth
        costs.append(np.vstack([within, step_costs(np.diff(scores, axis=0))[edges]]))
        speeds = np.log1p(logged.matrix([way.source]).clip(0))
        jumps.append(np.nansum(step_costs(np.diff(speeds, axis=0))[edges]))
    # Only the links of whichever cup is kept differ between the two.
    own = np.isfinite(costs) & ~np.isfinite(costs[::-1])
    means = mean_of(np.where(own, costs, 0).sum(axis=2), own.sum(axis=2))
    one, other = means[:, own.any(axis=2).all(axis=0)].sum(axis=1) + jumps
    return float(other - one)


def _is_repeated_by(fill: Fill, error: LoggingError) -> bool:
    """Channels that fall behind give the last rows again."""
    lagged = error.kind == "clock_offset" and fill.sensor in error.sensors
    return lagged and bool(fill.end - fill.start <= fill.lag_s == 60 * abs(error.size))
