"""Flatten episodes and exclusions into spans that do not overlap: a row gets one reason."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from anemo_pipeline.methods.evidence import Judgement
from anemo_pipeline.spans import FOREVER

# Any other reason ranks at 2. A degraded value is still a measurement, so that comes last.
_RANK = {"disconnected": -1, "failed": 0, "icing": 1, "degraded": 3}


class _Span(NamedTuple):
    reason: str
    start: np.datetime64
    end: np.datetime64


def flagged_spans(judgement: Judgement) -> Iterator[dict[str, Any]]:
    by_sensor: dict[tuple[str, str], list[_Span]] = defaultdict(list)
    for episode in judgement.episodes:
        end = FOREVER if episode.end is None else episode.end
        by_sensor[episode.sensor, episode.file or ""].append(
            _Span(episode.kind, episode.start, end)
        )
    for one in judgement.exclusions:
        end = FOREVER if one.end is None else one.end
        by_sensor[one.sensor, one.file or ""].append(_Span(one.reason, one.start, end))
    for (sensor, file), spans in sorted(by_sensor.items()):
        for reason, start, end in _flatten(spans):
            yield {
                "sensor": sensor,
                "file": file or None,
                "reason": reason,
                "start_time": start,
                "end_time": None if end == FOREVER else end,
            }


def _flatten(spans: list[_Span]) -> Iterator[_Span]:
    edges = np.unique([time for span in spans for time in (span.start, span.end)])
    reasons = np.full(len(edges), "", dtype=object)
    for span in sorted(spans, key=lambda span: (_RANK.get(span.reason, 2), span), reverse=True):
        reasons[slice(*np.searchsorted(edges, np.array([span.start, span.end])))] = span.reason
    changes = [0, *(np.flatnonzero(reasons[1:] != reasons[:-1]) + 1)]
    for first, after in pairwise(changes):
        if reasons[first]:
            yield _Span(reasons[first], edges[first], edges[after])
