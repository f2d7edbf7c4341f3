"""Pick each turbine's wind speed, and the signals that bear on it, among all that it logs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.mast import as_sensor, bare_height_m, one_per_statistic
from anemo_pipeline.ingest.columns.meaning import Candidate, completed
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Column, Role
from anemo_pipeline.ingest.units import find_unit

_SUFFIXES: dict[Role | None, str] = {
    "anemometer": "",
    "power": "_power",
    "pitch": "_pitch",
    "rotor": "_rotor_speed",
    "vane": "_direction",
    "thermometer": "_temperature",
}
_HEADING_WORDS = words.YAW | words.FILLERS | {"direction", "dir", "wec"}
_DATES = re.compile(
    r"(?<!\d)((19|20)\d\d([-_. /]?[01]\d([-_. /]?[0-3]\d([-_T ]?\d{4}(\d\d)?)?)?"
    r"|[-_ ]?[qwh]\d\d?)?"
    r"|\d\d[-_.]\d\d[-_.](19|20)\d\d)(?!\d)"
    r"|(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(tember)?|oct(ober)?|nov(ember)?|dec(ember)?"
    r"|scada|wind|data|log|export|baseline|10min|(part|day|week)[-_ ]?\d+)(?![a-z])",
    re.I,
)


def sensor_name(turbine: str, kind: Role | None) -> str:
    return turbine + _SUFFIXES[kind]


def turbine_columns(signals: Sequence[Candidate], turbine: str | None) -> dict[int, Column]:
    """The columns that are used, by position. `turbine` is None where each row names its own."""
    used: dict[int, Column] = {}
    signals = [_as_signal(one) for one in signals]
    for kind in _SUFFIXES:
        of_kind = [one for one in signals if one.column.kind == kind and _is_wanted(one)]
        means = [one for one in of_kind if one.column.statistic == "mean"]
        if means:
            mean = min(means, key=_preference)
            others = [
                one
                for one in of_kind
                if one.name.key == mean.name.key
                or (one.certain and one.column.sensor == mean.column.sensor)
            ]
            name = sensor_name(turbine, kind) if turbine else None
            sensor = replace(mean.column, sensor=name, turbine=turbine, height_m=None, boom=None)
            used |= as_sensor(one_per_statistic([mean, *others]), sensor)
    return used


def is_one_turbine(candidates: Sequence[Candidate], source: Source) -> bool:
    """Whether the columns are the signals of a turbine, rather than of a mast."""
    speeds = [one for one in candidates if one.is_speed]
    kinds = {one.column.kind for one in candidates}
    machinery = "pitch" in kinds or any(one.name.tokens & words.MACHINERY for one in candidates)
    heights = sum(bool(one.column.height_m) for one in speeds)
    # Among a turbine's signals, the 30 of "wind_speed_30s" is no height.
    if machinery and "power" in kinds and heights < 2:
        return True
    if len(speeds) > 1 and (heights or any(map(bare_height_m, speeds))):
        return False
    if not heights and any(map(_is_rotor_speed, candidates)):
        return True
    # A lone P is as likely to be the pressure, and a mast may log its solar panel's watts.
    telling = any(
        one.column.kind in ("power", "pitch")
        and (one.column.unit != "W" or len(speeds) == 1)
        and (one.certain or one.column.unit or "p" not in one.name.tokens)
        for one in candidates
    )
    named = words.TURBINE_ID.search(source.path_in_site)
    return telling or bool(named and len(speeds) == 1 and not speeds[0].column.height_m)


def turbine_from_path(source: Source) -> str:
    """An id such as WTG07 in the path, or else the nearest name that is more than a date."""
    path = _DATES.sub("", re.sub(r"(\.[a-zA-Z]\w{1,6}){1,2}(?=/|$)", "", source.path_in_site))
    names = [re.sub(r"([-_. ])[-_. ]+", r"\1", part).strip("-_. ") for part in path.split("/")]
    nearest, *folders = [name for name in reversed(names) if name] or ["turbine"]
    # A folder such as "Farm_WT_01-10" names the turbine only if the file does not.
    find = words.TURBINE_ID.fullmatch if re.search(r"\d", nearest) else words.TURBINE_ID.search
    ids = filter(None, [words.TURBINE_ID.search(nearest), *map(find, folders)])
    return next((match[0] for match in ids), nearest)


def signals_by_turbine(
    candidates: Sequence[Candidate], source: Source
) -> dict[str, list[Candidate]]:
    """For a table with columns for each turbine, those columns by turbine; else nothing."""
    signals = defaultdict(list)
    for one in candidates:
        named = None if one.column.height_m else words.TURBINE_ID.search(one.name.bare)
        if one.column.turbine or named:
            turbine = one.column.turbine or (named[0] if named else "")
            signals[turbine].append(_without(one, turbine))
    if any(one.is_speed for group in signals.values() for one in group):
        return signals
    if any(one.is_speed for one in candidates):
        return _by_label(candidates, source)
    return _bare_ids(candidates, source)


def _by_label(candidates: Sequence[Candidate], source: Source) -> dict[str, list[Candidate]]:
    """Turbines with names of their own, as in "Ridge 1 wind speed" and "Ridge 1 power"."""
    speeds = [
        one for one in candidates if one.is_speed and one.name.label and not one.column.height_m
    ]
    labels = {fold(one.name.label): one.name.label for one in speeds}
    powered = {fold(one.name.label) for one in candidates if one.column.kind == "power"}
    numbered = len(labels) > 2 and min(one.name.number or 0 for one in speeds) < 10
    numbered &= all(re.fullmatch(r"[^\W\d]+\d+", label) for label in labels)
    numbered &= not any(one.name.tokens & words.COUNTERS or one.certain for one in speeds)
    plain = any(one.is_speed and not one.name.label for one in candidates)
    told = source.settings.layout == "turbines" and len(labels) > 1 and not plain
    if not (told or numbered or len(powered & labels.keys()) > 1):
        return {}
    signals = defaultdict(list)
    for one in candidates:
        if turbine := labels.get(fold(one.name.label)):
            signals[turbine].append(_without(one, one.name.label))
    return signals


def _bare_ids(candidates: Sequence[Candidate], source: Source) -> dict[str, list[Candidate]]:
    """Columns that are named after the turbines and nothing else."""
    named = [one for one in candidates if one.column.name and not one.certain]
    ids = [
        one for one in named if words.TURBINE_ID.fullmatch(one.name.bare) and not one.column.unit
    ]
    if source.settings.layout == "turbines":
        ids = ids or [one for one in named if one.column.kind is None]
    # T1 and T2 may be thermometers, and a file named after another signal holds that signal.
    elif read_name(source.path.stem).kind not in (None, "anemometer") or (
        all(re.fullmatch(r"[tT][1-9]\d*", one.name.bare) for one in ids)
        and not re.search("wind|speed|scada|farm|turbine", str(source.path), re.I)
    ):
        return {}
    if len(ids) < 2:
        return {}
    source.note("The columns name only turbines, and were taken to be their wind speeds.")
    return {one.name.bare: [one.but(replace(one.column, kind="anemometer"))] for one in ids}


def _without(one: Candidate, turbine: str) -> Candidate:
    """Read the name again, so that the turbine's id is not taken for a height or a kind."""
    name = read_name(one.column.name.replace(turbine, " ", 1))
    kind = one.column.kind if one.certain else None
    unit = find_unit(one.column.unit or "")
    if kind is None and unit and unit.kinds and not name.key:
        kind = unit.kinds[0]
    column = completed(replace(one.column, kind=kind), name)
    return Candidate(one.place, column, name, one.certain)


def _is_yaw(one: Candidate) -> bool:
    tokens = one.name.tokens
    nacelle = tokens & {"nacelle", "nac"} and tokens & {
        "position",
        "pos",
        "direction",
        "dir",
        "angle",
    }
    return bool((tokens & words.YAW or nacelle) and "wind" not in tokens)


def _is_rotor_speed(one: Candidate) -> bool:
    tokens = one.name.tokens
    turning = tokens & {"rotor", "rtr"} and tokens & {"speed", "spd", "rpm"}
    return bool(turning and not tokens & (words.DERIVED | {"wind", "ref", "reference"}))


def _as_signal(one: Candidate) -> Candidate:
    """Give a kind to the columns that have one only on a turbine."""
    if one.column.kind is None and one.column.unit in (None, "rpm") and _is_rotor_speed(one):
        return one.but(replace(one.column, kind="rotor"))
    plain = set(filter(str.isalpha, one.name.key)) <= _HEADING_WORDS
    # A running turbine faces the wind, so its heading serves where no direction is logged.
    if one.column.kind is None and one.column.unit in (None, "deg") and plain and _is_yaw(one):
        return one.but(replace(one.column, kind="vane"))
    return one


def _is_wanted(one: Candidate) -> bool:
    tokens = one.name.tokens
    if one.certain:
        return True
    if one.column.kind == "vane":
        # A nacelle's vane measures from the rotor's axis.
        return not tokens & {"vane", "relative", "rel"}
    if one.column.kind == "thermometer":
        return bool(tokens & words.OUTDOORS) or not (
            one.name.label or tokens & {"nacelle", "nac", "hub"}
        )
    return True


def _preference(one: Candidate) -> tuple[bool, bool, int, int, str]:
    """What the user named, then what is said to be of the wind, and then the plainest name."""
    if one.column.kind == "anemometer":
        doubtful = "speed" in one.name.tokens and "wind" not in one.name.tokens
    else:
        doubtful = one.column.kind == "vane" and _is_yaw(one)
    return not one.certain, doubtful, len(one.name.label), len(one.name.key), fold(one.column.name)
