"""A turbine group's network, thresholds and power curves: fitted, stored and applied."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.methods.zhou.cross_check import cross_check
from anemo_pipeline.methods.zhou.diagnosis import VOTE_SAMPLES, Reconstructor, diagnose
from anemo_pipeline.methods.zhou.grouping import GroupSettings, stand_in_ratios, turbine_groups
from anemo_pipeline.methods.zhou.network import five_layers, in_single_precision
from anemo_pipeline.methods.zhou.power_curve import fit_power_curve
from anemo_pipeline.methods.zhou.training import TrainingSettings, train_group
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, IntArray


class ModelSettings(TrainingSettings):
    groups: GroupSettings = GroupSettings()
    min_training_rows: int = Field(default=1000, ge=100)
    """Per turbine."""
    confidence: float = Field(default=0.95, gt=0, lt=1)


class IsolationSettings(Options):
    max_faults: int = Field(default=2, ge=1)
    vote_samples: int = Field(default=VOTE_SAMPLES, ge=3)


def fit_farm(
    names: Sequence[str], speeds_m_s: FloatArray, powers_kw: FloatArray, settings: ModelSettings
) -> list[Model]:
    """One model per turbine group, from (row, turbine) arrays with NaN for unsound values."""
    return [
        _fit_group(
            tuple(names[n] for n in group), speeds_m_s[:, group], powers_kw[:, group], settings
        )
        for group in modelled_groups(speeds_m_s, settings)
    ]


def modelled_groups(speeds_m_s: FloatArray, settings: ModelSettings) -> list[IntArray]:
    """Columns by turbine group, less any turbine that has too few rows to learn from."""
    usable = np.flatnonzero(_compared_rows(speeds_m_s) >= settings.min_training_rows)
    if len(usable) < 2:
        return []
    groups = [usable[group] for group in turbine_groups(speeds_m_s[:, usable], settings.groups)]
    compared = [group[_compared_rows(speeds_m_s[:, group]) > 0] for group in groups]
    return [group for group in compared if len(group)]


def apply_model(
    model: Model, window: WindowInfo, values: RowValues, settings: IsolationSettings
) -> RowValues:
    """Residuals, alarms and the power's evidence for each of the model's turbines."""
    speeds, powers, sound, filled = (
        by_turbine(values, column, model.sensors)
        for column in ("mean_m_s", "power_kw", "sound", "filled")
    )
    parameters = model.parameters
    structure = five_layers(*map(int, model.structure.split("-")))
    network = Reconstructor(
        in_single_precision(structure, parameters["weights"]),
        parameters["centre_m_s"],
        float(parameters["scale_m_s"][0]),
    )
    thresholds = parameters["thresholds_m_s"]
    trusted = sound == 1
    vote_rows = window.samples(settings.vote_samples)
    found = diagnose(network, speeds, trusted, thresholds, settings.max_faults, vote_rows)
    # The network levels off in winds that it never saw, and would make every turbine look fast.
    unseen = (trusted & (speeds > parameters["highest_m_s"])).sum(axis=1) > trusted.sum(axis=1) / 2
    reconstructed = np.where(unseen[:, None], np.nan, found.reconstructed_m_s)
    residuals = np.where(filled == 1, np.nan, speeds - reconstructed)

    marks = {"alarm": found.alarms.astype(float)}
    for n, threshold in enumerate(thresholds):
        if (curve := parameters.get(f"power_curve_{n}")) is not None:
            checks = cross_check(curve, powers[:, n], speeds[:, n], reconstructed[:, n], threshold)
            for name, rows in checks.items():
                column = marks.setdefault(name, np.full(speeds.shape, np.nan))
                column[:, n] = np.where(np.isnan(powers[:, n]), np.nan, rows)
    columns = {
        "residual_m_s": residuals,
        "reconstructed_m_s": reconstructed,
        **{name: np.where(np.isnan(residuals), np.nan, rows) for name, rows in marks.items()},
    }
    return RowValues(values.rows, model.sensors, columns)


def by_turbine(values: RowValues, column: str, turbines: Sequence[str]) -> FloatArray:
    """A column as (row, turbine) in this order, with NaN for a turbine that `values` lacks."""
    source = values[column]
    places = {name: place for place, name in enumerate(values.sensors)}
    absent = np.full(len(values), np.nan)
    return np.column_stack([source[:, places[n]] if n in places else absent for n in turbines])


def _compared_rows(speeds_m_s: FloatArray) -> FloatArray:
    """Per turbine, the rows in which it and some other have a value."""
    known = ~np.isnan(speeds_m_s)
    return np.asarray(known[known.sum(axis=1) > 1].sum(axis=0))


def _fit_group(
    names: tuple[str, ...], speeds_m_s: FloatArray, powers_kw: FloatArray, settings: ModelSettings
) -> Model:
    network = train_group(speeds_m_s, settings)
    ratios = stand_in_ratios(speeds_m_s, np.random.default_rng(settings.seed))
    curves = map(fit_power_curve, speeds_m_s.T, powers_kw.T)
    warnings = []
    if strangers := ", ".join(np.array(names)[ratios > settings.groups.max_stand_in_ratio]):
        warnings.append(
            f"In the baseline, {strangers} cannot stand in for the rest of the turbine group, "
            "so only a large fault will show there."
        )
    if network.search_collapsed:
        warnings.append("The sparrow search ended on equal weights, so training began at random.")
    return Model(
        name=" / ".join(names),
        sensors=names,
        parameters={
            "weights": network.weights,
            "centre_m_s": network.centre_m_s,
            "scale_m_s": np.array([network.scale_m_s]),
            "highest_m_s": np.nanmax(speeds_m_s, axis=0),
            "thresholds_m_s": network.reconstructor.thresholds(speeds_m_s, settings.confidence),
            "stand_in_ratios": ratios,
            **{f"power_curve_{n}": curve for n, curve in enumerate(curves) if curve is not None},
        },
        structure=str(network.structure),
        training_rows=network.training_rows,
        validation_rmse_m_s=network.validation_rmse_m_s,
        details={
            "epochs": network.epochs,
            "noise_reduction_pct": network.noise_reduction_pct,
            "start_rmse_m_s": network.start_rmse_m_s,
        },
        warning=" ".join(warnings) or None,
    )
