"""The courses over time that a change may have taken, and how likely each is beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Self

import numpy as np

from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.explanations import WINDOWS_A_YEAR, Explanation
from anemo_pipeline.methods.diagnosis.state import Finding
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# In windows before now. These set only how finely the search looks.
_STEPS_AGO = (1, 2, 3, 4, 5, 6, 8, 11, 16, 24)
_MIDWAY_AGO = (2, 3, 4, 5)
_RAMPS_AGO = (6, 12, 24, 48, 96)
_CHANGES_AGO = (1, 2, 3, 5, 8)
_CHANGE_FACTORS = (0.5, 2.0, 5.0)
_MOST_EDGES = 20


@dataclass(frozen=True, eq=False)
class Shapes:
    """`profile` is (shape, node, window) and the rest (shape, node); one node may stand for all.

    A shape runs from `first` to before `after`, and has kept its size since `stage`. It is `slow`
    if it grows steadily, and `changed` if it is a known finding with a new size.
    """

    profile: FloatArray
    first: IntArray
    after: IntArray
    stage: IntArray
    slow: BoolArray
    changed: BoolArray

    @classmethod
    def listed(cls, rows: Sequence[tuple[FloatArray, int, int, int, bool, bool]]) -> Self:
        return cls(*(np.array(column)[:, None] for column in zip(*rows, strict=True)))

    @classmethod
    def side_by_side(cls, nodes: Sequence["Shapes"]) -> Self:
        return cls(*(np.hstack([getattr(one, f.name) for one in nodes]) for f in fields(cls)))


def shapes_for(count: int, anywhere: bool, finding: Finding | None = None) -> Shapes:
    """Steps and ramps that last until now, and faults from the start that have lately ended.

    `anywhere` adds those that began and ended at any time. A `finding` adds the ways in which it
    may have gone on: unchanged, ended, or with another size.
    """
    places = np.arange(count)

    def step(first: int, after: int) -> tuple[FloatArray, int, int, int, bool, bool]:
        return (
            ((places >= first) & (places < after)).astype(float),
            first,
            after,
            first,
            False,
            False,
        )

    def ramp(first: int) -> tuple[FloatArray, int, int, int, bool, bool]:
        return (places + 1 - first).clip(0) / (count - first), first, count, count - 1, True, False

    edges = {0, count, *(count - ago for ago in _STEPS_AGO if ago < count)}
    if anywhere:
        edges |= set(range(0, count, -(-count // _MOST_EDGES)))
    rows = [
        step(first, after)
        for first, after in combinations(sorted(edges), 2)
        if anywhere or after == count or (first == 0 and count - after in _CHANGES_AGO)
    ]
    for first in (count - ago for ago in _MIDWAY_AGO if ago < count):
        midway = np.clip(places - first + 0.5, 0, 1)
        rows.append((midway, first, count, first, False, False))
    rows += [ramp(count - ago) for ago in _RAMPS_AGO if ago < count]
    if finding is None:
        return Shapes.listed(rows)
    first, held, slow = finding.first, finding.over(count), finding.slow
    rows += [(held, first, count, finding.stage, slow, False)]
    rows += [ramp(first) if count - first >= _RAMPS_AGO[0] else step(first, count)]
    for place in (max(count - ago, min(first + 1, count)) for ago in _CHANGES_AGO):
        before = places < place
        rows.append((held * before, first, place, finding.stage, slow, False))
        for factor in _CHANGE_FACTORS:
            rows.append((np.where(before, held / factor, held), first, count, place, slow, True))
    return Shapes.listed(rows)


def chances_of(
    explanation: Explanation,
    shapes: Shapes,
    nodes: IntArray,
    mounted: IntArray,
    exchanged: FloatArray,
    damaged: BoolArray,
) -> FloatArray:
    """(2, shape, *nodes.shape): the prior odds that it took this course on each of the nodes,
    without and with the cost of missing it.

    By node, `mounted` is the sensor's first window, and `exchanged` the chance in each window, and
    after the last, that it has just been exchanged. `damaged` marks the windows about which a
    loss is known to have begun. The longer a fault has lasted, the less likely it is to end.
    """
    first, after, slow, changed = (
        getattr(shapes, name)[..., None] for name in ("first", "after", "slow", "changed")
    )
    lasts, from_start = after == shapes.profile.shape[2], (first <= mounted[nodes]) & ~slow
    length = np.maximum(after - np.maximum(first, mounted[nodes]), 1)
    fresh, is_fault = ~(from_start | slow | changed), explanation.kind in ("loss", "friction")
    usual = c.USUAL_WINDOWS if "cup" in explanation.on else c.NACELLE_USUAL_WINDOWS
    rate = explanation.per_year / WINDOWS_A_YEAR
    chance = np.where(from_start, c.FAULTY_FROM_START * is_fault * (rate > 0), rate)
    chance = chance * np.where(slow, c.SLOW_SHARE, 1) * np.where(changed, c.CHANGES_OF_SIZE, 1)
    cost = c.MISS_COST if is_fault and "cup" in explanation.on else 1
    costed = chance * cost ** (fresh * np.minimum(c.FRESH_WINDOWS / length, 1))
    both = np.array([chance, costed]) / (1 + length / usual)
    both += explanation.at_exchange * exchanged[nodes, first] * fresh
    both += explanation.with_others * damaged[first] * fresh
    # A new sensor stays, and a bearing that has always dragged is not mended unless exchanged.
    for_good = (explanation.kind == "replaced") | (from_start & (explanation.kind == "friction"))
    both *= np.where(
        lasts, 1, ~for_good * (c.ENDING_SHARE / (usual + length) + exchanged[nodes, after])
    )
    # Odd weather mimics a fault for a few days more often than a normal distribution allows.
    return np.asarray(both * np.exp(-c.BRIEF_PENALTY / length))
