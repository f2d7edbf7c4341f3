"""Which faults of the station are news. Channels that are struck in one run share a notice."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime

from anemo_pipeline.alerts import episodes
from anemo_pipeline.alerts.journal import Notice, Trouble
from anemo_pipeline.phrases import first_few
from anemo_pipeline.store.tables.window_values import Row


def troubles_of(faults: Sequence[Row], last_time: datetime) -> list[Trouble]:
    return episodes.troubles_of([{**row, "sensor": row["channel"]} for row in faults], last_time)


def compare(
    site: str,
    told: Sequence[Trouble],
    found: Sequence[Trouble],
    is_no_news: Callable[[Trouble], bool],
) -> tuple[list[Notice], list[Trouble]]:
    """The notices that are due, and what has been told once they are sent."""
    changes, remembered = episodes.changes(told, found, lambda _: True)
    together: dict[tuple[str, bool, bool, bool], list[Trouble]] = defaultdict(list)
    for old, new in changes:
        if not is_no_news(one := new or old):
            together[
                one.kind, not one.sensor, new is not None, new is not None and new.lasts
            ].append(one)
    notices = []
    for (*_, is_found, lasts), struck in together.items():
        first, channels = struck[0], sorted({one.sensor for one in struck if one.sensor})
        said = f"{describe(first, channels)}, from {first.start:%Y-%m-%d %H:%M}"
        if not is_found:
            said += ". The newest results do not bear it out."
        elif lasts:
            said += f". {first.reason}"
        else:
            said += f", ended {max(one.until for one in struck):%Y-%m-%d %H:%M}. {first.reason}"
        notices.append(
            Notice(
                site=site,
                kind="station_fault_started" if lasts else "station_fault_ended",
                sensor=channels[0] if len(channels) == 1 else None,
                message=f"{site}: {said}",
            )
        )
    return notices, remembered


def describe(one: Trouble, channels: Sequence[str]) -> str:
    of_whom = f" ({first_few(channels)})" if any(channels) else ""
    return one.kind.replace("_", " ") + of_whom
