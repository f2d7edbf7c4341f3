"""How well the neighbours stand in for an anemometer that is taken away."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from anemo_pipeline.engine.in_memory import states_after
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.methods import steps
from anemo_pipeline.methods.common.readings import read
from anemo_pipeline.methods.diagnosis.campaigns import members_of
from anemo_pipeline.methods.ensemble.methods import Ensemble
from anemo_pipeline.methods.ensemble.scoring import score
from anemo_pipeline.methods.masked_aann.method import MaskedAann
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import FloatArray, Sensor, has_values

RECONSTRUCTION = "reconstruction"
MEAN_OF_OTHERS = "mean of the others"


def measure_reconstruction(record: HealthyRecord, cup: Sensor) -> Iterator[Measurement]:
    """On the cup's sound rows, at all wind speeds. A turbine's is set beside the plain mean."""
    windows = [record.windows[i] for i, names in record.healthy.items() if cup.name in names]
    methods = [m for m in record.site.settings.members if m != MaskedAann.name or record.models[m]]
    methods += [Ensemble.name] * (len(methods) > 1)
    if not methods or not windows:
        return
    sound = np.concatenate([window.sound[cup.name] for window in windows])
    measured = np.concatenate([window.record.channel(cup) for window in windows])
    every = {m: np.concatenate([rebuilt(record, w, cup.name, m) for w in windows]) for m in methods}
    estimates = {method: speeds for method, speeds in every.items() if has_values(speeds)}
    if cup.turbine:
        estimates[MEAN_OF_OTHERS] = np.concatenate([_mean_of_others(w, cup) for w in windows])
    rows = sound & np.isfinite(list(estimates.values())).all(axis=0)
    if not estimates or not measured[rows].any():
        return
    for method, estimate in estimates.items():
        errors = estimate[rows] - measured[rows]
        figures = {
            "bias_pct": 100 * errors.mean() / measured[rows].mean(),
            "rmse_m_s": np.sqrt(np.mean(errors**2)),
            "rows_filled_pct": 100 * rows.sum() / sound.sum(),
        }
        for measure, value in figures.items():
            yield Measurement(method, RECONSTRUCTION, cup.name, measure, float(value), len(errors))


def rebuilt(record: HealthyRecord, window: Window, cup: str, method_name: str) -> FloatArray:
    """The cup is dead in the record that the method sees, so nothing of it can leak."""
    dead = Fault(FaultType("dead"), (cup,), window.info.start, window.info.end)
    sound = {**window.sound, cup: np.zeros(len(window.record), dtype=bool)}
    window = replace(window, record=inject(window.record, dead), sound=sound)
    if method_name != MaskedAann.name:
        return _by_the_ensemble(record, window, cup, method_name)
    method = record.site.settings.method(method_name)
    total, weights = np.zeros((2, len(window.record)))
    for case in steps.cases(method, window.info):
        values = steps.kept_values(method, window, case)
        for one in steps.model_residuals(method, case, values, record.models[method.name]).values():
            if cup in one.sensors:
                column = one.sensors.index(cup)
                expected = one["expected_m_s"][:, column]
                weight = one["weight"][:, column] if "weight" in one.columns else np.ones(len(one))
                known = np.isfinite(expected * weight)
                rows = np.searchsorted(window.record.times, one.rows.times[known])
                total[rows] += (expected * weight)[known]
                weights[rows] += weight[known]
    return _ratio(total, weights)


def _by_the_ensemble(record: HealthyRecord, window: Window, cup: str, method: str) -> FloatArray:
    """With the models that the windows before it have left."""
    site, earlier = record.site, [e for e in record.evidence if e.window.start < window.info.start]
    for kind, state in states_after(site, record.models, earlier).items():
        if cup in (cups := state.models.regression.cups):
            readings = read(
                window.record, window.sound, kind == "farm", site.rules.ratios.normalized
            )
            members = members_of(kind, record.models.get(MaskedAann.name, ()), with_ratios=True)
            scored = score(window.info.start, readings, state.models, members, site.rules.ratios)
            blend = scored.blend if method == Ensemble.name else scored.ratios.blend
            return blend.reconstructed_m_s[:, cups.index(cup)]
    return np.full(len(window.record), np.nan)


def _mean_of_others(window: Window, cup: Sensor) -> FloatArray:
    others = [s for s in window.record.of_kind("anemometer") if s.turbine and s != cup]
    sound = np.array([window.sound[other.name] for other in others], dtype=bool)
    sound = sound.reshape(len(others), len(window.record)).T
    return _ratio(np.where(sound, window.record.matrix(others), 0).sum(axis=1), sound.sum(axis=1))


def _ratio(total: FloatArray, weights: FloatArray) -> FloatArray:
    return np.asarray(np.divide(total, weights, out=np.full(len(total), np.nan), where=weights > 0))
