"""What is tested on the rows, before any residual: fills, derates, outages and logging errors."""

from dataclasses import replace
from functools import partial

import numpy as np

from anemo_pipeline.methods.common.angles import within
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import median_of_known, padded
from anemo_pipeline.methods.conditions import derates, fills
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis import error_search, fill_sources, outages
from anemo_pipeline.methods.diagnosis.logging_errors import undone
from anemo_pipeline.methods.diagnosis.state import Campaign, Spoilt, State
from anemo_pipeline.record import FloatArray

# A link's level is its median in so many windows before those on trial.
_LEVEL_WINDOWS = 3


def tested(state: State, campaign: Campaign, now: int) -> State:
    """After the rows of the window at this place. The last few are still on trial."""
    regression, places = state.models.regression, range(max(now - c.REVISED_WINDOWS, 0), now + 1)
    recent = [campaign.readings(place) for place in places]
    # A fill is named by its channel, whichever cup is wired to that.
    unswapped = [one for one in state.errors if one.kind != "channels_swapped"]
    state = replace(
        state,
        fills=fills.followed(state.fills, recent, [undone(one, unswapped) for one in recent]),
        outages=outages.followed(
            state.outages, regression.cups, recent[-1], partial(campaign.withheld, now)
        ),
    )
    levels = _usual_levels(state)
    if campaign.of_farm:
        state = replace(state, fills=list(fill_sources.explained(state, recent, levels)))
        measured = [fills.without(readings, state.fills) for readings in recent]
        moved = {f.sensor for f in state.findings if f.kind == "power_changed" and f.after is None}
        return replace(
            state, derates=derates.followed(state.derates, regression.curves, measured, moved)
        )
    before = state
    if np.isfinite(levels).any():
        either = [*state.fills, *(one.opposite for one in state.fills if one.is_of_another)]
        measured = [fills.without(readings, either) for readings in recent]
        in_view = [in_the_open(state, one, undone(one, state.errors)) for one in measured]
        errors = error_search.reviewed(regression, in_view, state.errors, levels)
        state = replace(state, errors=errors)
    state = replace(state, fills=list(fill_sources.explained(state, recent, levels)))
    if (state.errors, state.fills) == (before.errors, before.fills):
        return state
    for place, readings in zip(range(places[0], len(state.sums)), recent[:-1], strict=False):
        old, new = (restored(one, readings) for one in (before, state))
        moved = {name for name in new.means if not _alike(old.means.get(name), new.means[name])}
        # Every estimate rests on the direction.
        if cups := [
            cup for cup in regression.cups if cup in moved or moved & set(regression.vanes)
        ]:
            state = _spoilt(state, Spoilt(place, tuple(cups)))
    levels_now = [_levels(state, campaign, place) for place in places[:-1]]
    return replace(state, levels=[*state.levels[: -len(levels_now)], *levels_now])


def with_levels(state: State, campaign: Campaign, now: int) -> State:
    if campaign.of_farm:
        return state
    kept = state.levels[1 - _LEVEL_WINDOWS - c.REVISED_WINDOWS :]
    return replace(state, levels=[*kept, _levels(state, campaign, now)])


def restored(state: State, readings: Readings) -> Readings:
    """The rows as they would be had they been logged rightly, and with no derated power."""
    return derates.without(
        undone(fills.without(readings, state.fills), state.errors), state.derates
    )


def in_the_open(state: State, readings: Readings, true: Readings | None = None) -> Readings:
    """Without each cup's rows from a sector that shelters it, by the vanes of the `true` rows."""
    for cup, *sector in state.models.blend.shelters:
        direction = state.models.regression.direction_deg(true or readings)
        readings = readings.without([cup], within(direction, *sector))
    return readings


def _levels(state: State, campaign: Campaign, place: int) -> FloatArray:
    readings = restored(state, campaign.readings(place))
    found = state.models.regression.compare(readings.take(slice(None, None, 3)))
    return median_of_known(found.residual[found.weather.speed_m_s >= 3].T)


def _usual_levels(state: State) -> FloatArray:
    """Each link's, before the windows on trial. NaN for one that has hardly learnt."""
    links, earlier = state.models.regression.links, state.levels[: -c.REVISED_WINDOWS]
    rows = [padded(one, (len(links),), np.nan) for one in earlier or state.levels[:1]]
    levels = median_of_known(np.array(rows).reshape(len(rows), len(links)).T)
    return np.where([link.windows > 1 for link in links], np.nan_to_num(levels), np.nan)


def _spoilt(state: State, spoilt: Spoilt) -> State:
    """What was found in that window is dropped. The search finds it again if it was real."""
    kept = [f for f in state.findings if f.first != spoilt.place or f.sensor not in spoilt.sensors]
    return replace(state, findings=kept, spoilt=[*state.spoilt, spoilt])


def _alike(old: FloatArray | None, new: FloatArray) -> bool:
    """But for a few rows, or a degree or two."""
    if old is None:
        return False
    apart = np.abs(old - new) > np.where(new > 40, 3, 0.01)
    return bool((apart | (np.isnan(new) & ~np.isnan(old))).mean() < 0.03)
