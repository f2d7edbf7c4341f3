"""A site's models: which banks it gets, and which of them a window is given to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.methods.masked_aann.encoding import Scene, fit_vanes
from anemo_pipeline.methods.masked_aann.fitting import Lesson, fit_banks
from anemo_pipeline.methods.masked_aann.renewal import as_in_baseline
from anemo_pipeline.methods.masked_aann.residuals import Summary
from anemo_pipeline.methods.masked_aann.scoring import banks_of, scene_of
from anemo_pipeline.methods.masked_aann.settings import ModelSettings, SuspectSettings
from anemo_pipeline.methods.masked_aann.suspects import CLEARLY_FAULTY, find_suspects
from anemo_pipeline.methods.method import Renewal, Sample, Training
from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.zhou.grouping import GroupSettings, turbine_groups
from anemo_pipeline.record import BoolArray

# Farms are cut by size alone: a distant witness is better than none.
_TURBINE_GROUPS = GroupSettings(max_distance_m_s=1000.0)


def fit_site(training: Training, settings: ModelSettings) -> list[Model]:
    """A bank for the mast, for each group of turbines and for each standalone file."""
    baselines: dict[tuple[str, str], list[Sample]] = {}
    for sample in training.baseline:
        kind = sample.case.kind
        name = sample.part if sample.case.window.standalone else kind
        baselines.setdefault((kind, name), []).append(sample)
    lessons = {
        lesson: {"kind": kind, "baseline": name}
        for (kind, name), samples in baselines.items()
        for lesson in _lessons(name, samples, _before(training.renewals, samples), settings)
    }
    models = _fit(lessons, settings)
    for renewal in training.renewals:
        models += _renew(renewal, models, settings)
    return models


def _fit(lessons: dict[Lesson, dict[str, str]], settings: ModelSettings) -> list[Model]:
    """Each lesson comes with notes for its models. Groups of turbines share their vanes."""
    models = {}
    for lesson, networks in zip(lessons, fit_banks(list(lessons), settings), strict=True):
        for model in [lesson.vanes, *networks] if networks else []:
            models[model.name] = replace(model, notes={**model.notes, **lessons[lesson]})
    return list(models.values())


def _before(renewals: Sequence[Renewal], samples: Sequence[Sample]) -> RowValues:
    """Of an anemometer replaced within the baseline, only the one that served longer is learnt."""
    values = RowValues.joined([sample.values for sample in samples])
    for renewal in renewals:
        new = values.rows.times >= renewal.time
        served = np.isfinite(values.of("mean_m_s", renewal.sensor))
        keep_new = 2 * (served & new).sum() > served.sum()
        values = _without(values, {renewal.sensor}, (new != keep_new)[:, None])
    return values


def _without(values: RowValues, cups: set[str], rows: BoolArray | bool = True) -> RowValues:
    blank = rows & np.array([sensor in cups for sensor in values.sensors])
    speeds = np.where(blank, np.nan, values["mean_m_s"])
    return replace(values, columns={**values.columns, "mean_m_s": speeds})


def _lessons(
    name: str, samples: Sequence[Sample], values: RowValues, settings: ModelSettings
) -> Iterator[Lesson]:
    """`values` are the samples' rows, joined."""
    case = samples[0].case
    cups = list({cup.name: cup for one in samples for cup in one.case.group.sensors}.values())
    speeds = np.column_stack([values.of("mean_m_s", cup.name) for cup in cups])
    witnessed = (np.isfinite(speeds).sum(axis=1) > 1) | np.isfinite(
        values["standard_power_kw"]
    ).any(axis=1)
    rows = (speeds[witnessed] >= settings.min_speed_m_s).sum(axis=0)
    usable = np.flatnonzero(rows >= case.window.samples(settings.min_baseline_samples))
    groups = [usable] if len(usable) else []
    if case.kind == "farm" and len(usable) > _TURBINE_GROUPS.max_turbines:
        groups = [usable[group] for group in turbine_groups(speeds[:, usable], _TURBINE_GROUPS)]
    vanes = replace(fit_vanes(values), name=f"{name}, vanes")
    for number, group in enumerate(groups, start=1):
        title = f"{name}, group {number}" if len(groups) > 1 else name
        yield Lesson(title, values, tuple(cups[cup] for cup in group), vanes, case.window.dated)


def _renew(renewal: Renewal, models: Sequence[Model], settings: ModelSettings) -> list[Model]:
    """A gain for an anemometer that a bank knows. One that none knows gets a new bank.

    Its neighbours move to that bank with it, unless they are faulty: it would learn their faults.
    """
    kinds = {s.case.kind for s in renewal.samples if renewal.sensor in s.case.group.names}
    samples = [sample for sample in renewal.samples if sample.case.kind in kinds]
    if not samples:
        return []
    name, kind = f"{renewal.sensor} from {renewal.time}", samples[0].case.kind
    notes = {"kind": kind, "baseline": kind}
    known = [model for model in models if model.notes["baseline"] == kind]
    others = [model for model in known if model.sensors != (renewal.sensor,)]
    values = as_in_baseline(RowValues.joined([sample.values for sample in samples]), others)
    faulty: set[str] = set()
    for bank, _, judged in banks_of(known):
        scene, cups = scene_of(bank, values, dated=True), bank.encoding.cups
        if renewal.sensor in judged:
            details = {"renewed_gain": _gain(bank, scene, cups.index(renewal.sensor))}
            gain = Model(name, (renewal.sensor,), {}, "new calibration", details=details)
            return [replace(gain, notes=notes, valid_from=renewal.time)]
        suspects = find_suspects(bank, scene, CLEARLY_FAULTY)
        faulty |= {cup for place, cup in enumerate(cups) if place in suspects}
    lessons = _lessons(name, samples, _without(values, faulty), settings)
    fitted = _fit({one: notes for one in lessons if renewal.sensor in one.cups}, settings)
    return [replace(model, valid_from=renewal.time) for model in fitted]


def _gain(bank: Bank, scene: Scene, member: int) -> float:
    """What the new anemometer reads per unit of the old, against witnesses that look sound."""
    suspects = list(find_suspects(bank, scene.hiding([member]), SuspectSettings()))
    summary = Summary.of(bank.each_hidden(scene, [member], suspects).fused(), scene.days)
    return max(1 + float(summary.residual_pct[0]) / 100, 0.1)
