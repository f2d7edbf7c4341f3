"""Each anemometer's and vane's state at the end of its site's record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

from anemo_pipeline.methods.evidence import Episode, Judgement, Verdict
from anemo_pipeline.methods.window import WINDOW_LENGTH, WindowInfo
from anemo_pipeline.record import Sensor


def sensor_health(windows: Sequence[WindowInfo], judgement: Judgement) -> Iterator[dict[str, Any]]:
    verdicts: dict[str, list[Verdict]] = defaultdict(list)
    for verdict in judgement.verdicts:
        verdicts[verdict.sensor].append(verdict)
    lasting: dict[tuple[str, str], Episode] = {
        (e.sensor, e.kind): e for e in judgement.episodes if e.end is None and not e.file
    }
    record = [window for window in windows if not window.standalone]
    seen: dict[str, list[WindowInfo]] = defaultdict(list)
    for window in record:
        for sensor in window.sensors:
            seen[sensor.name].append(window)
    sensors = {sensor.name: sensor for window in windows for sensor in window.sensors}
    for name, sensor in sorted(sensors.items()):
        if sensor.kind not in ("anemometer", "vane"):
            continue
        if seen[name]:
            own = [verdict for verdict in verdicts[name] if not verdict.window.standalone]
            state = (
                _from_verdicts(own, lasting)
                if own
                else _without_verdicts(
                    sensor, seen[name], record[-1], lasting.get((name, "failed"))
                )
            )
            yield {**state, "sensor": name, "last_time": seen[name][-1].last_time}
        elif sensor.kind == "anemometer":
            yield {**_of_standalone_files(verdicts[name]), "sensor": name}


def _from_verdicts(
    verdicts: list[Verdict], lasting: dict[tuple[str, str], Episode]
) -> dict[str, Any]:
    newest = verdicts[-1]
    # The open window starts nearly empty every five days, which says nothing new of a sensor.
    if (
        newest.status == "insufficient_data"
        and len(verdicts) > 1
        and verdicts[-2].window.end == newest.window.start
        and newest.window.last_time - newest.window.start < 0.8 * WINDOW_LENGTH
    ):
        verdicts = verdicts[:-1]
    latest = verdicts[-1]
    episode = lasting.get((latest.sensor, latest.status))
    if episode:
        return vars(episode) | {"status": latest.status, "since": episode.start}
    unbroken = list(takewhile(lambda verdict: verdict.status == latest.status, reversed(verdicts)))
    return vars(latest) | {"since": unbroken[-1].window.first_time}


def _without_verdicts(
    sensor: Sensor, seen: list[WindowInfo], newest: WindowInfo, failure: Episode | None
) -> dict[str, Any]:
    if failure:
        return {"status": "failed", "since": failure.start, "reason": failure.reason}
    if seen[-1] is not newest:
        since, reason = seen[-1].last_time, "The newest files hold no value of it."
    elif sensor.kind == "vane":
        return {"status": "healthy", "reason": "It turns. Its alignment is not checked."}
    else:
        since, reason = seen[0].first_time, "There is no other anemometer to compare it with."
    return {"status": "insufficient_data", "since": since, "reason": reason}


def _of_standalone_files(verdicts: list[Verdict]) -> dict[str, Any]:
    bad = sum(verdict.status in ("degraded", "failed") for verdict in verdicts)
    reason = (
        f"PHM-layout files name no mast, so each is judged alone: bad in {bad} of "
        f"{len(verdicts)}. See `verdicts`."
    )
    return {"status": "insufficient_data", "reason": reason}
