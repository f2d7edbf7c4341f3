"""A site's models: a set for each baseline, and those that a window may be compared with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.method import Case, Renewal, Sample, Training
from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.sector_ratio.direction import fit_vanes
from anemo_pipeline.methods.sector_ratio.fitting import Baseline
from anemo_pipeline.methods.sector_ratio.profile import Witnesses, profiles_by_sensor
from anemo_pipeline.methods.sector_ratio.readings import joined
from anemo_pipeline.methods.sector_ratio.renewal import as_in_baseline, fit_gain
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings


def fit_site(training: Training, settings: ModelSettings) -> list[Model]:
    """One baseline for the mast, one for the farm, and one for each standalone file."""
    baselines: dict[tuple[str, str], list[Sample]] = {}
    for sample in training.baseline:
        kind = _kind_of(sample.case)
        name = sample.part if sample.case.window.standalone else kind
        baselines.setdefault((kind, name), []).append(sample)
    models = []
    for number, ((kind, name), samples) in enumerate(baselines.items(), start=1):
        renewals = [
            replace(renewal, samples=own)
            for renewal in training.renewals
            if (own := [sample for sample in renewal.samples if _kind_of(sample.case) == kind])
            and any(renewal.sensor in sample.case.group.names for sample in own)
        ]
        models += [
            replace(
                model,
                name=f"{name}: {model.name}",
                details={**model.details, "baseline": float(number)},
                notes={"kind": kind},
            )
            for model in _fit_baseline(samples, renewals, settings)
        ]
    return models


def baselines_for(case: Case, models: Sequence[Model]) -> list[list[Model]]:
    """The models of each baseline that the case may be from. Each list starts with the vanes."""
    kind = _kind_of(case)
    baselines: dict[float, list[Model]] = {}
    for model in models:
        if model.notes["kind"] == kind:
            baselines.setdefault(model.details["baseline"], []).append(model)
    return [found for found in baselines.values() if profiles_by_sensor(found)]


def _kind_of(case: Case) -> str:
    """Cases of one kind may share a baseline."""
    if case.window.standalone:
        return " / ".join(f"{s.name} {s.height_m or ''}".strip() for s in case.group.sensors)
    return "mast" if case.group.sensors[0].turbine is None else "farm"


def _fit_baseline(
    samples: Sequence[Sample], renewals: Sequence[Renewal], settings: ModelSettings
) -> list[Model]:
    values = _one_anemometer_each(joined([sample.values for sample in samples]), renewals)
    models = [fit_vanes(values)]
    baseline = Baseline(samples, Witnesses(values, models[0]), settings)
    models += [profile for sensor in baseline.sensors if (profile := baseline.profile(sensor))]
    for place, renewal in enumerate(renewals):
        later = [other.sensor for other in renewals[place + 1 :] if _overlap(renewal, other)]
        models += _renew(renewal, models, later, settings)
    return models


def _overlap(earlier: Renewal, later: Renewal) -> bool:
    return bool(later.time <= earlier.samples[-1].case.window.last_time)


def _one_anemometer_each(values: RowValues, renewals: Sequence[Renewal]) -> RowValues:
    """Where one was replaced within the baseline, keep whichever served longer."""
    speeds = values["mean_m_s"].copy()
    for renewal in renewals:
        if renewal.sensor in values.sensors:
            own = speeds[:, values.sensors.index(renewal.sensor)]
            new = values.rows.times >= renewal.time
            own[new if np.isfinite(own[new]).sum() < np.isfinite(own[~new]).sum() else ~new] = (
                np.nan
            )
    return replace(values, columns={**values.columns, "mean_m_s": speeds})


def _renew(
    renewal: Renewal, models: Sequence[Model], unsettled: Sequence[str], settings: ModelSettings
) -> list[Model]:
    """A gain for an anemometer that has a profile; a whole profile for one that has none."""
    name = f"{renewal.sensor} from {renewal.time}"
    others = [model for model in models if model.sensors[:1] != (renewal.sensor,)]
    values = as_in_baseline(joined([sample.values for sample in renewal.samples]), others)
    witnesses = Witnesses(values, models[0])
    if profile := profiles_by_sensor(models).get(renewal.sensor):
        details = {"renewed_gain": fit_gain(profile, witnesses, unsettled)}
        gain = Model(name, (renewal.sensor,), {}, "new calibration", len(values), details=details)
        return [replace(gain, valid_from=renewal.time)]
    profile = Baseline(renewal.samples, witnesses, settings).profile(renewal.sensor)
    return [replace(profile, name=name, valid_from=renewal.time)] if profile else []
