"""Which episodes are news. Later windows move an episode's dates, so overlap identifies it."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import numpy as np

from anemo_pipeline.alerts.journal import Kind, Notice, Trouble
from anemo_pipeline.decisions.decision import Decisions
from anemo_pipeline.decisions.matching import Finding, Matching, State
from anemo_pipeline.store.tables.window_values import Row

# An onset moves by hours or days; a fault that returns after longer is a new one.
_SLACK = timedelta(days=1)
# The open window's verdict may swing from night to night until it is nearly full.
_SETTLED_AFTER = timedelta(days=4)


def troubles_of(findings: Sequence[Row], last_time: datetime) -> list[Trouble]:
    """Ice is left out: it comes most nights of a winter, and goes by itself."""
    return [
        Trouble(
            sensor=row["sensor"] or "",
            kind=row["kind"],
            file=row.get("file"),
            start=row["start_time"],
            until=row["end_time"] or last_time,
            lasts=row["end_time"] is None,
            reason=row["reason"],
        )
        for row in findings
        if row["kind"] != "icing"
    ]


def recovery_test(verdicts: Sequence[Row], last_time: datetime) -> Callable[[Trouble], bool]:
    """Whether a window that will not change its mind has found the trouble gone."""
    cleared: dict[str, datetime] = {}
    for verdict in verdicts:
        sensor, start, end = verdict["sensor"], verdict["window_start"], verdict["window_end"]
        if end and verdict["status"] in ("healthy", "failed"):
            swings = verdict["provisional"] and last_time - start < _SETTLED_AFTER
            if verdict["status"] == "failed" or not swings:
                cleared[sensor] = max(end, cleared.get(sensor, datetime.min))
    # A vane has no verdicts: its episode has been on probation before it ends.
    judged = {verdict["sensor"] for verdict in verdicts}
    return lambda one: (
        one.kind != "degraded"
        or one.sensor not in judged
        or cleared.get(one.sensor, one.until) > one.until
    )


def states(
    decisions: Decisions, found: Sequence[Trouble], last_time: datetime
) -> Callable[[Trouble], State]:
    """What the analyst has made of one of these troubles, or of one that was told earlier."""

    def as_finding(one: Trouble) -> Finding:
        ends = np.datetime64(one.start, "s"), np.datetime64(one.until, "s")
        return Finding(one.sensor or None, one.kind, *ends)

    def among(troubles: Sequence[Trouble]) -> Matching:
        return Matching(decisions, map(as_finding, troubles), np.datetime64(last_time, "s"))

    present = among(found)

    def state(one: Trouble) -> State:
        matching = present if one in found else among([one])
        return "open" if one.file else matching.state(as_finding(one))

    return state


def compare(
    site: str,
    told: Sequence[Trouble],
    found: Sequence[Trouble],
    is_over: Callable[[Trouble], bool],
    is_no_news: Callable[[Trouble], bool] = lambda _: False,
) -> tuple[list[Notice], list[Trouble]]:
    """The notices that are due, and what has been told once they are sent."""
    changed, remembered = changes(told, found, is_over)
    notices = []
    for old, new in (pair for pair in changed if not is_no_news(pair[0])):
        gone = f"{old.sensor} no longer shows as {old.kind} from {_time(old.start)}."
        said = describe(new) if new else f"{gone} The newest results do not bear it out."
        kind: Kind = "episode_started" if new and new.lasts else "episode_ended"
        notices.append(
            Notice(
                site=site, kind=kind, sensor=old.sensor, file=old.file, message=f"{site}: {said}"
            )
        )
    return notices, remembered


def changes(
    told: Sequence[Trouble], found: Sequence[Trouble], is_over: Callable[[Trouble], bool]
) -> tuple[list[tuple[Trouble, Trouble | None]], list[Trouble]]:
    """Each trouble that has started or ended, as it was first known and as it is now, if at all."""
    news: list[tuple[Trouble, Trouble | None]] = []
    remembered = []
    for old in told:
        same = [new for new in found if is_same(old, new)]
        if old.lasts and not any(new.lasts for new in same):
            if not is_over(same[-1] if same else old):
                remembered.append(old)
            elif same:
                news.append((old, same[-1]))
            else:
                news.append((old, None))
                remembered.append(old.model_copy(update={"lasts": False}))
        elif not same:
            # It may come back with the next change of settings, and would be no news then.
            remembered.append(old)
    for new in found:
        same = [old for old in told if is_same(old, new)]
        if not same or (new.lasts and not any(old.lasts for old in same)):
            news.append((new, new))
    return news, [*remembered, *found]


def describe(one: Trouble) -> str:
    if one.lasts:
        return f"{one.sensor} is {one.kind} since {_time(one.start)}. {one.reason}"
    span = f"from {_time(one.start)} to {_time(one.until)}"
    return (
        f"{one.sensor} was {one.kind} {span}{f' in {one.file}' if one.file else ''}. {one.reason}"
    )


def is_same(one: Trouble, other: Trouble) -> bool:
    if (one.sensor, one.kind, one.file) != (other.sensor, other.kind, other.file):
        return False
    return max(one.start, other.start) - min(one.until, other.until) <= _SLACK


def _time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"
