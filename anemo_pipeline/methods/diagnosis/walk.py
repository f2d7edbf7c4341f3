"""Go through a record's windows in order. Only within the baseline is a later one ever seen."""

from collections.abc import Iterator
from dataclasses import replace

from anemo_pipeline.methods.diagnosis import findings, power_shifts, two_witnesses, wear
from anemo_pipeline.methods.diagnosis.account import Account, Ground
from anemo_pipeline.methods.diagnosis.course import Campaign, Course
from anemo_pipeline.methods.diagnosis.faults import Finding, faulty_windows, spans
from anemo_pipeline.methods.diagnosis.knowledge import Knowledge
from anemo_pipeline.methods.diagnosis.observing import ON_TRIAL, Observer, renewed
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.series import LAGS, Series
from anemo_pipeline.methods.diagnosis.settling import dated, described
from anemo_pipeline.methods.diagnosis.trial import Trial, tried


def walk(campaign: Campaign, rules: Rules, course: Course | None = None) -> Iterator[Course]:
    """The course at the baseline's end and after each later window, or on from one of those."""
    walker = _Walker(campaign, rules.for_farm() if campaign.of_farm else rules)
    if course is None:
        yield (course := walker.through_baseline())
    while len(course.entries) < len(campaign.windows):
        yield (course := walker.one_more(course))


class _Walker:
    def __init__(self, campaign: Campaign, rules: Rules) -> None:
        self._rules, self._observer = rules, Observer(campaign, rules)
        self._opening = sum(bool(one.first_time < rules.baseline_end) for one in campaign.windows)
        self._chosen = [
            place
            for place, window in enumerate(campaign.windows[: self._opening])
            if rules.chosen and rules.in_baseline(window.first_time, window.last_time)
        ]

    def through_baseline(self) -> Course:
        """Learn from all of it first, so that its early windows are judged as well as its last."""
        observer, course = self._observer, Course(Knowledge(self._rules.models.min_speed_m_s))
        course = observer.introduced(course, self._opening)
        for _ in range(self._opening):
            course = observer.observed(course)
        for place in range(max(self._opening - ON_TRIAL, 0), self._opening):
            course = observer.taught(course, place)
        course = observer.reread(course, 0)
        if not (series := self._series(course, unsearched=not course.knowledge.curves)):
            return replace(course, findings=[{} for _ in course.entries])
        for count in range(1, self._opening + 1):
            course = self._weighed(course, series.until(count))[0]
        series = self._series(course) or series
        # An anemometer that was taken down is not held against what its successor reads.
        found: list[dict[str, Finding]] = []
        for count in sorted({one.first for one in course.renewals if one.first} | {self._opening}):
            faults = [one for one in course.faults if one.first < count]
            trial = self._tried(replace(course, faults=faults), series.until(count))
            found += [self._findings(trial, place) for place in range(len(found), count)]
        return replace(course, findings=found)

    def one_more(self, course: Course) -> Course:
        course, found = self._observer.observed(course), {}
        if series := self._series(course, whole=True):
            faulty = faulty_windows(course.faults, course.knowledge.nodes, len(course.entries))
            shifts = power_shifts.followed(course.power_shifts, series, faulty)
            course = replace(course, power_shifts=shifts)
            course, trial = self._weighed(course, power_shifts.muted(series, shifts))
            found = self._findings(trial, len(course.findings))
        return replace(course, findings=[*course.findings, found])

    def _weighed(self, course: Course, series: Series) -> tuple[Course, Account]:
        weigh = two_witnesses.weigh if series.knowledge.curves else wear.weigh
        trial: Account = weigh(series, course.faults, self._ground(course, series))
        faults, renewals = dated(course, trial, self._rules)
        course = replace(course, faults=faults)
        for renewal in renewals:
            course = self._observer.reread(renewed(course, renewal), renewal.first)
        if renewals:
            series = (self._series(course) or series).until(len(series.entries))
        if renewals or spans(trial.faults) != spans(course.faults):
            trial = self._tried(course, series)
        faults = described(course, replace(trial, faults=course.faults), self._rules)
        return replace(course, faults=faults), replace(trial, faults=faults)

    def _tried(self, course: Course, series: Series) -> Account:
        attempt = two_witnesses.tried if series.knowledge.curves else tried
        return attempt(series, course.faults, self._ground(course, series))

    def _findings(self, trial: Account, place: int) -> dict[str, Finding]:
        if isinstance(trial, two_witnesses.Hearing):
            return two_witnesses.findings_in(trial, place, self._rules)
        assert isinstance(trial, Trial)
        return findings.findings_in(trial, place, self._rules)

    def _series(
        self, course: Course, whole: bool = False, unsearched: bool = False
    ) -> Series | None:
        """Unless it is `whole`, without the power of a turbine whose curve has moved."""
        knowledge, models = course.knowledge, self._rules.models
        if not any(link.is_ready(models.min_baseline_samples) for link in knowledge.links):
            return None
        faulty = faulty_windows(course.faults, knowledge.nodes, len(course.entries))
        for one in course.renewals:
            # The step to a new anemometer is no more a measure of the weather than a fault is.
            if one.sensor in knowledge.nodes:
                faulty[knowledge.nodes.index(one.sensor), one.first : one.first + max(LAGS)] = True
        series = Series(knowledge, course.entries, faulty, models, unsearched)
        return series if whole else power_shifts.muted(series, course.power_shifts)

    def _ground(self, course: Course, series: Series) -> Ground:
        renewals = [
            one
            for one in course.renewals
            if one.first < len(series.entries) and one.sensor in series.names
        ]
        return Ground(renewals, self._chosen, course.entries, self._rules, course.outages)
