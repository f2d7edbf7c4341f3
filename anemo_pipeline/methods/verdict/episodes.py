"""Join degraded windows into episodes, and find within them when the fault came and went."""

from collections.abc import Iterator, Mapping

import numpy as np

from anemo_pipeline.methods.evidence import Episode
from anemo_pipeline.methods.sector_ratio.figures import BLOCK
from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.methods.verdict.trace import trace_of
from anemo_pipeline.methods.verdict.weighing import Finding
from anemo_pipeline.methods.verdict.wording import describe_episode, loss_interval

# How many windows before those that raised the alarm the onset may lie.
_ONSET_REACH = 3


def degraded_episodes(
    history: History, findings: Mapping[tuple[int, int], Finding], failed: set[tuple[int, int]]
) -> Iterator[Episode]:
    """These use hindsight, unlike verdicts: later windows may move an onset or an end."""
    for sensor in range(len(history.sensors)):
        earliest = history.windows[0].first_time
        for run, closing in _runs(history, findings, failed, sensor):
            episode = _episode(
                history, sensor, {w: findings[w, sensor] for w in run}, closing, earliest
            )
            earliest = episode.end or earliest
            yield episode


def _runs(
    history: History,
    findings: Mapping[tuple[int, int], Finding],
    failed: set[tuple[int, int]],
    sensor: int,
) -> Iterator[tuple[list[int], int | None]]:
    """Degraded windows, across any without data, and the window that closes them."""
    run: list[int] = []
    for window in range(len(history.windows)):
        finding = findings.get((window, sensor))
        degraded = finding is not None and finding.outcome == "degraded"
        over = not degraded and (finding is not None or (window, sensor) in failed)
        if run and (over or history.replaced[window, sensor]):
            yield run, window
            run = []
        if degraded:
            run.append(window)
    if run:
        yield run, None


def _episode(
    history: History,
    sensor: int,
    run: Mapping[int, Finding],
    closing: int | None,
    earliest: np.datetime64,
) -> Episode:
    name, first, last = history.sensors[sensor], min(run), max(run)
    changes = [change.time for change in history.replacements if change.sensor == name]
    earliest = max([earliest, *(time for time in changes if time < history.windows[first].end)])
    start = _onset(history, sensor, run, earliest)
    end = None
    if history.windows[last].standalone:
        end = history.windows[last].end
    elif closing is not None:
        end = _end(history, sensor, run, closing, start)
        if history.replaced[closing, sensor]:
            end = min(time for time in changes if time >= history.windows[last].end)
    # Windows that the fault only partly covers would understate it.
    whole = [
        finding
        for window, finding in run.items()
        if history.windows[window].start >= start
        and (end is None or history.windows[window].end <= end)
    ] or list(run.values())
    errors = np.array([finding.standard_error_pct for finding in whole])
    residual = float(np.average([finding.residual_pct for finding in whole], weights=errors**-2))
    # Much of the error is the season's and common to all windows, so it is not averaged down.
    loss = loss_interval(residual, float(errors.min()))
    file = history.windows[first].file if history.windows[first].standalone else None
    return Episode(name, "degraded", start, end, describe_episode(residual), *loss, file=file)


def _onset(
    history: History, sensor: int, run: Mapping[int, Finding], earliest: np.datetime64
) -> np.datetime64:
    opening = list(run)[:2]
    first = opening[0]
    reach = range(max(first + 1 - run[first].windows - _ONSET_REACH, 0), first + 1)
    trace = trace_of(history, sensor, reach, run[opening[-1]])
    size = max((run[window].residual_pct for window in opening), key=abs)
    gains = np.cumsum(trace.support(size)[::-1])[::-1]
    allowed = trace.starts + BLOCK > earliest
    if not allowed.any():
        return max(earliest, history.windows[first].first_time)
    return max(earliest, np.datetime64(trace.starts[allowed][gains[allowed].argmax()], "s"))


def _end(
    history: History, sensor: int, run: Mapping[int, Finding], closing: int, start: np.datetime64
) -> np.datetime64:
    closing_run = list(run)[-2:]
    last = closing_run[-1]
    trace = trace_of(history, sensor, [last, closing], run[closing_run[0]])
    size = max((run[window].residual_pct for window in closing_run), key=abs)
    gains = np.cumsum(trace.support(size))
    allowed = trace.starts >= start
    if not allowed.any():
        return history.windows[last].end
    return np.datetime64(trace.starts[allowed][gains[allowed].argmax()] + BLOCK, "s")
