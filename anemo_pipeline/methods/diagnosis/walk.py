"""Take a record's windows through the chain in order, each with what the earlier ones showed.

Only within the baseline is a later window ever seen.
"""

from collections.abc import Iterator
from dataclasses import replace

from anemo_pipeline.methods.common.readings import Readings, joined
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis import row_tests
from anemo_pipeline.methods.diagnosis.assessment import assessed
from anemo_pipeline.methods.diagnosis.detector import blend_model, detected
from anemo_pipeline.methods.diagnosis.exchanges import renewed
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.state import Campaign, Renewal, Rules, State
from anemo_pipeline.methods.ensemble.link import Link
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.ensemble.scoring import Members, Scored, score
from anemo_pipeline.record import within_spans

# A link learns its first windows at once, and later ones when their rows have been tested. While
# it is new it learns whatever is found, and it stops when it has seen every season.
_FIRST_WINDOWS, _NEW_LINK_WINDOWS, _SETTLED_WINDOWS = 2, 6, 73
# A farm has hundreds of links. Past the baseline they lose nothing by learning one window in these.
_FARM_STRIDE = 3


def opening_count(campaign: Campaign, rules: Rules) -> int:
    """How many windows there are up to the baseline's end."""
    return sum(bool(one.first_time < rules.baseline_end) for one in campaign.windows)


def walk(
    campaign: Campaign, rules: Rules, members: Members, state: State | None = None
) -> Iterator[tuple[State, list[Scored]]]:
    """The state at the baseline's end and after each later window, or on from one of those.

    With each come the results of the windows that it has added.
    """
    walker = _Walker(campaign, rules, members)
    if state is None:
        state, scored = walker.through_baseline()
        yield state, scored
    while len(state.sums) < len(campaign.windows):
        state, one = walker.one_more(state)
        yield state, [one]


class _Walker:
    def __init__(self, campaign: Campaign, rules: Rules, members: Members) -> None:
        self._campaign, self._rules, self._members = campaign, rules, members
        self._settings = rules.ratios.models
        self._opening = opening_count(campaign, rules)

    def through_baseline(self) -> tuple[State, list[Scored]]:
        """Learn from all of it first, so that its early windows are judged as well as its last.

        It is then scored twice. The first time finds the levels that the second is blended with.
        """
        state, places = State(), range(self._opening)
        if not places:
            return state, []
        thinned = slice(None, None, max(self._opening // _NEW_LINK_WINDOWS, 1))
        sample = joined([self._to_learn(state, place).take(thinned) for place in places])
        state = (
            _with(state, Regression().with_new_sensors(sample, self._settings))
            if len(sample)
            else state
        )
        for place in places:
            state = self._prepared(state, place)
        for place in places[-c.REVISED_WINDOWS :]:
            state = self._learnt(state, place)
        listed = state = replace(state, spoilt=[])
        sums = []
        for place in places:
            scored = self._scored(state, place)
            state = self._with_networks(state, scored, links=True, errors=False)
            sums.append(scored.sums)
        listed = replace(listed, models=state.models)
        first, likelihood = self._searched(replace(listed, sums=sums))
        state, results = listed, []
        for place in places:
            models = replace(listed.models, blend=blend_model(first, likelihood, place))
            results.append(self._scored(replace(first, models=models), place))
            state = self._with_networks(state, results[-1], links=False, errors=True)
        state, likelihood = self._searched(replace(state, sums=[one.sums for one in results]))
        state = replace(state, assessments=[assessed(state, likelihood, place) for place in places])
        return self._for_next(state, likelihood), results

    def one_more(self, state: State) -> tuple[State, Scored]:
        now = len(state.sums)
        known = len(state.renewals)
        state = self._prepared(state, now)
        if len(state.renewals) > known and state.sums:
            state = self._for_next(state, Likelihood(state, self._rules))
        scored = self._scored(state, now)
        state = self._with_networks(state, scored, links=True, errors=True)
        known = len(state.renewals)
        state, likelihood = detected(replace(state, sums=[*state.sums, scored.sums]), self._rules)
        if len(state.renewals) > known:
            # The new anemometer is not to be held against the old one's level.
            scored = self._scored(self._for_next(state, likelihood), now)
            state = replace(state, sums=[*state.sums[:-1], scored.sums])
        state = replace(state, assessments=[*state.assessments, assessed(state, likelihood, now)])
        return self._for_next(state, likelihood), scored

    def _searched(self, state: State) -> tuple[State, Likelihood]:
        """All of the baseline at once, but each anemometer before it is exchanged."""
        whole = state
        for count in sorted({one.first for one in whole.renewals if one.first}):
            known = [one for one in state.renewals if one.first < count]
            state = replace(state, sums=whole.sums[:count], renewals=known)
            state = detected(state, self._rules, anywhere=True)[0]
            for one in (one for one in whole.renewals if one.first == count):
                state = renewed(state, one)
        # A second look, with the noise measured outside what the first has found.
        state = replace(state, sums=whole.sums)
        for _ in range(2):
            state, likelihood = detected(state, self._rules, anywhere=True)
            if not (state.findings or state.renewals):
                break
        return state, likelihood

    def _for_next(self, state: State, likelihood: Likelihood) -> State:
        blend = blend_model(state, likelihood, len(state.sums))
        return replace(state, models=replace(state.models, blend=blend))

    def _prepared(self, state: State, now: int) -> State:
        """With this window's rows tested, and the regression ready for them."""
        windows = self._campaign.windows
        since = windows[now - 1].end if now else windows[0].first_time
        state = row_tests.tested(state, self._campaign, now)
        old = now - c.REVISED_WINDOWS
        if old >= 0 and not (
            self._campaign.of_farm and now % _FARM_STRIDE and now >= self._opening
        ):
            state = self._learnt(state, old)
        if len(readings := self._to_learn(state, now)):
            regression = state.models.regression.with_new_sensors(readings, self._settings)
            regression = regression.with_vanes_learnt(readings, self._settings, only_new=True)
            state = self._learnt(_with(state, regression), now, only_new=True)
        for change in self._rules.replacements:
            known = state.sums[-1].cups if state.sums else state.models.regression.cups
            if since <= change.time < windows[now].end and change.sensor in known:
                state = renewed(state, Renewal(change.sensor, change.time, now, listed=True))
        return row_tests.with_levels(state, self._campaign, now)

    def _learnt(self, state: State, place: int, only_new: bool = False) -> State:
        """After the links between sound sensors have learnt the window at this place."""
        regression = state.models.regression
        faulty = {one.sensor for one in state.findings if one.covers(place) and one.is_fault}
        limit = _FIRST_WINDOWS if only_new else _SETTLED_WINDOWS

        def wants(link: Link) -> bool:
            new = link.windows < _NEW_LINK_WINDOWS
            return link.windows < limit and (new or faulty.isdisjoint((link.sensor, link.witness)))

        readings = self._to_learn(state, place)
        if not len(readings):
            return state
        if not only_new:
            regression = regression.with_vanes_learnt(readings, self._settings, only_new=False)
        keep_level = bool(state.sums)
        return _with(
            state, regression.with_links_learnt(readings, wants, self._settings, keep_level)
        )

    def _to_learn(self, state: State, place: int) -> Readings:
        """No sheltered rows. Up to the end of a baseline that the user chose, its rows alone."""
        readings = row_tests.in_the_open(state, self._normalized(state, place))
        if self._rules.chosen and readings.times[0] < self._rules.baseline_end:
            return readings.take(within_spans(readings.times, self._rules.baseline))
        return readings

    def _normalized(self, state: State, place: int) -> Readings:
        readings = row_tests.restored(state, self._campaign.readings(place))
        for one in state.renewals:
            if one.listed and one.first == place:
                readings = readings.without([one.sensor], readings.times < one.time)
        return readings

    def _scored(self, state: State, place: int) -> Scored:
        start, readings = self._campaign.windows[place].start, self._normalized(state, place)
        return score(start, readings, state.models, self._members, self._rules.ratios)

    def _with_networks(self, state: State, scored: Scored, links: bool, errors: bool) -> State:
        if not self._members.banks:
            return state
        networks = state.models.networks.covering(scored.sums.cups)
        raw, estimates = scored.raw_departure_pct, scored.estimates
        if errors:
            networks = networks.with_errors(raw, estimates, scored.ratios.blend, scored.days)
        if links and max(link.windows for link in networks.links) < _SETTLED_WINDOWS:
            keep_level = bool(state.sums)
            networks = networks.learning(
                raw, estimates, scored.readings, self._settings, keep_level
            )
        return replace(state, models=replace(state.models, networks=networks))


def _with(state: State, regression: Regression) -> State:
    return replace(state, models=replace(state.models, regression=regression))
