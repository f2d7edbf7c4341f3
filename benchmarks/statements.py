"""What the verdict should say of the real masts as they are, with nothing injected."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from anemo_pipeline.evaluation.tables import Table
from anemo_pipeline.methods.evidence import Episode, Event, Judgement
from anemo_pipeline.spans import FOREVER
from benchmarks.masts import known_faults, real_faults, span_of

# What should be said, what is said, and whether they agree.
Statement = tuple[str, str, bool]
_HANDFUL = 10
_MONTH = np.timedelta64(30, "D")


def statement_table(judgements: Mapping[str, Judgement]) -> Table:
    rows = [
        [name, claim, said, "met" if right else "**missed**"]
        for name, judgement in judgements.items()
        if name in _STATEMENTS
        for claim, said, right in _STATEMENTS[name](judgement)
    ]
    return Table("The untouched records", ["mast", "should be", "is", "result"], rows)


def real_fault_table(judgements: Mapping[str, Judgement]) -> Table:
    """A finding outside the list is a false alarm, or something real that nobody had noticed."""
    rows = []
    for name, judgement in judgements.items():
        said = [one for one in (*judgement.episodes, *judgement.events) if one.kind != "icing"]
        faults = real_faults(name)
        missed = [one for one in faults if not any(_names(found, one) for found in said)]
        kinds = Counter(one.kind for one in said if not is_known(name, one))
        rows.append(
            [
                name,
                f"{len(faults) - len(missed)} of {len(faults)}",
                "; ".join(f"{one['sensor']}, {one['kind']}, {one['start'][:7]}" for one in missed),
                ", ".join(f"{count} `{kind}`" for kind, count in kinds.items()) or "none",
            ]
        )
    return Table("Real faults", ["record", "found", "missed", "findings outside the list"], rows)


def _names(found: Episode | Event, fault: Mapping[str, str]) -> bool:
    """The same sensor and time. A loss across a gap may also be called an exchange."""
    start, end = span_of(fault)
    if found.sensor != fault["sensor"]:
        return False
    if fault["kind"] == "loss" and found.kind == "sensor_replaced":
        return bool(abs(found.start - start) < _MONTH)
    kinds = {"loss": ["degraded"], "friction": ["degraded"], "failed": ["failed", "degraded"]}
    overlaps = found.start < end and (found.end is None or found.end > start)
    return bool(overlaps and found.kind in kinds.get(fault["kind"], [fault["kind"]]))


def is_known(mast: str, found: Episode | Event) -> bool:
    """It begins during a known fault of its sensor, or within a month of one."""
    return any(
        found.sensor == fault.sensor and fault.start - _MONTH <= found.start < fault.end + _MONTH
        for fault in known_faults(mast)
    )


def _brightwind(judgement: Judgement) -> Iterator[Statement]:
    yield "no event", f"{len(judgement.events)} events", not judgement.events
    failed = sorted((one.sensor, _day(one.start)) for one in _episodes(judgement, "failed"))
    listed = sorted((one.sensor, _day(one.start)) for one in known_faults("brightwind-mast"))
    said = "; ".join(" on ".join(one) for one in failed)
    yield "its publisher's three failures", said, failed == listed


def _mt_tom(judgement: Judgement) -> Iterator[Statement]:
    turns = [
        one
        for one in judgement.events
        if one.kind == "vane_turned" and "2001-12-24" <= _day(one.start) <= "2002-01-07"
    ]
    said = "; ".join(dict.fromkeys(f"{one.size:.0f}° on {_day(one.start)}" for one in turns))
    right = len(turns) == 2 and all(abs(abs(one.size) - 100) < 10 for one in turns)
    yield "both vanes turn by about 100°, near New Year 2002", said or "not found", right
    after = [one for one in judgement.verdicts if _day(one.window.start) > "2002-01-07"]
    after = [one for one in after if one.sensor != "Anem37aMS"]
    accused = sum(one.status == "degraded" for one in after)
    said = f"{accused} of {len(after)} windows `degraded`"
    yield (
        "the three sound cups are seldom accused after the turn",
        said,
        accused <= 0.03 * len(after),
    )
    dead = [one for one in _episodes(judgement, "failed") if one.sensor.startswith("Vane")]
    yield "the dead vanes are a handful of episodes", str(len(dead)), 0 < len(dead) <= _HANDFUL
    summer = [one for one in _episodes(judgement, "icing") if "06" <= _day(one.start)[5:7] <= "09"]
    yield "no ice from June to September", f"{len(summer)} episodes", not summer


def _st_marys(judgement: Judgement) -> Iterator[Statement]:
    failed, iced = (len(_episodes(judgement, kind)) for kind in ("failed", "icing"))
    yield "its ice is ice", f"{iced} episodes of ice, {failed} failures", bool(iced and not failed)
    (fault,) = known_faults("st-marys")
    found = [one for one in _episodes(judgement, "degraded") if _same(one, fault)]
    yield "CH3 reads low in autumn 2008", _told(found), bool(found)


def _m5(judgement: Judgement) -> Iterator[Statement]:
    jets = [np.datetime64(day, "s") for day in ("2013-08-24T12", "2014-05-25T12")]
    accused = sum(
        one.status == "degraded" and any(one.window.start <= jet < one.window.end for jet in jets)
        for one in judgement.verdicts
        if one.sensor == "Speed (cup_ 130 m)"
    )
    yield "130 m is sound in two low jets", f"{accused} of 2 windows `degraded`", not accused


_STATEMENTS = {
    "brightwind-mast": _brightwind,
    "nrel-m5": _m5,
    "mt-tom": _mt_tom,
    "st-marys": _st_marys,
}


def _episodes(judgement: Judgement, kind: str) -> list[Episode]:
    return [one for one in judgement.episodes if one.kind == kind]


def _same(found: Episode | Event, known: Episode) -> bool:
    ends = [FOREVER if one.end is None else one.end for one in (found, known)]
    return found.sensor == known.sensor and bool(max(found.start, known.start) < min(ends))


def _told(episodes: Sequence[Episode]) -> str:
    if len(episodes) != 1:
        return f"{len(episodes)} episodes"
    return f"{episodes[0].loss_pct:.1f} % low from {_day(episodes[0].start)}"


def _day(time: np.datetime64) -> str:
    return str(time.astype("datetime64[D]"))
