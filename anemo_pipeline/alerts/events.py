"""Which events are news. One that touches several sensors, or whose date moves, is told once."""

from collections.abc import Callable, Sequence
from datetime import timedelta

from anemo_pipeline.alerts.episodes import is_same
from anemo_pipeline.alerts.journal import Notice, Trouble
from anemo_pipeline.phrases import first_few

_AT_ONCE = timedelta(days=1)


def apart_from(episodes: Sequence[Trouble], events: Sequence[Trouble]) -> list[Trouble]:
    """A wrong slope also makes its sensor degraded, and that episode's notices tell of it."""
    as_slopes = [
        one.model_copy(update={"kind": "calibration_changed"})
        for one in episodes
        if one.kind == "degraded"
    ]
    return [event for event in events if not any(is_same(event, one) for one in as_slopes)]


def compare(
    site: str,
    told: Sequence[Trouble],
    found: Sequence[Trouble],
    is_no_news: Callable[[Trouble], bool],
) -> tuple[list[Notice], list[Trouble]]:
    """The notices that are due, and what has been told once they are sent."""
    gone, new = list(told), list(found)
    # The closest dates first, so that a vane's second turn is not taken for its first.
    pairs = [(old, one) for old in told for one in found if is_same(old, one)]
    for old, one in sorted(pairs, key=lambda pair: abs(pair[0].start - pair[1].start)):
        if old in gone and one in new:
            gone.remove(old)
            new.remove(one)
    known = [*told, *(one for one in found if one not in new)]
    new = [one for one in new if not is_no_news(one) and not _alongside(one, known)]
    notices = []
    while new:
        together = _alongside(new[0], new)
        new = [one for one in new if one not in together]
        notices.append(_notice(site, together))
    return notices, [*gone, *found]


def describe(one: Trouble) -> str:
    return f"{one.kind.replace('_', ' ')} on {one.start:%Y-%m-%d %H:%M}"


def _alongside(one: Trouble, others: Sequence[Trouble]) -> list[Trouble]:
    return [o for o in others if o.kind == one.kind and abs(o.start - one.start) <= _AT_ONCE]


def _notice(site: str, together: Sequence[Trouble]) -> Notice:
    first, sensors = together[0], sorted({one.sensor for one in together if one.sensor})
    of_whom = f" ({first_few(sensors)})" if sensors else ""
    return Notice(
        site=site,
        kind="event",
        sensor=sensors[0] if len(sensors) == 1 else None,
        message=f"{site}: {describe(first)}{of_whom}. {first.reason}",
    )
