"""The steps of `masked_aann`."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.common.readings import read
from anemo_pipeline.methods.groups import Group, mast_and_farm
from anemo_pipeline.methods.masked_aann.library import fit_site
from anemo_pipeline.methods.masked_aann.residuals import Fused, Residuals, Summary
from anemo_pipeline.methods.masked_aann.scoring import residuals_by_network
from anemo_pipeline.methods.masked_aann.settings import MaskedAannSettings
from anemo_pipeline.methods.method import Case, Method, Training
from anemo_pipeline.methods.results import (
    Figure,
    Filtered,
    Label,
    Model,
    RowValues,
    Weighted,
    label_beyond,
)
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import DAY, Sensor

_USED = (
    *("mean_m_s", "turbulence_intensity", "standard_power_kw"),
    *("row_weight", "cold", "direction_deg", "warming_c_per_100_m"),
)


class MaskedAann(Method[MaskedAannSettings]):
    name = "masked_aann"
    version = 2
    settings_class = MaskedAannSettings
    renews = True
    masks_unsound_values = True

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        turbines = {sensor.turbine for sensor in sensors} - {None}
        too_many = len(turbines) > self.settings.filtered.max_turbines
        return mast_and_farm([one for one in sensors if one.turbine is None or not too_many])

    def filtered(self, window: Window, group: Group) -> Filtered:
        """An unsound reading is hidden, so a row is of use while one anemometer works."""
        unsound = ~np.any([window.sound[name] for name in group.names], axis=0)
        return Filtered.from_rules(len(unsound), {"no_sound_anemometer": unsound})

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        of_farm = group.sensors[0].turbine is not None
        found = read(window.record, window.sound, of_farm, self.settings.normalized)
        values = found.as_values(window.rows)
        columns = {name: values[name] for name in _USED}
        return RowValues(values.rows, values.sensors, columns).take(filtered.kept)

    def fit(self, training: Training) -> list[Model]:
        return fit_site(training, self.settings.models)

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        kind = case.kind
        suited = [model for model in models if model.notes["kind"] == kind]
        return residuals_by_network(
            values, case.window.dated, suited, self.settings.model_residuals
        )

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        """Each bank's networks count alike, and the banks stand side by side."""
        banks: dict[tuple[str | None, ...], list[RowValues]] = {}
        for network in residuals.values():
            banks.setdefault(network.sensors, []).append(network)
        fused = [vars(Residuals.of(networks).fused()) for networks in banks.values()]
        columns = {name: np.hstack([bank[name] for bank in fused]) for name in fused[0]}
        sensors = tuple(sensor for judged in banks for sensor in judged)
        return Weighted(
            RowValues(next(iter(residuals.values())).rows, sensors, columns),
            {name: 1 / len(banks[network.sensors]) for name, network in residuals.items()},
        )

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        rows = weighted.residuals
        summary = Summary.of(
            Fused.of(rows), ((rows.rows.times - rows.rows.times[0]) // DAY).astype(np.int64)
        )
        noise = {
            sensor: model.parameters["noise"][:, place]
            for model in models
            if model.name in weighted.weights
            for place, sensor in enumerate(model.sensors)
        }
        errors = summary.standard_error_pct(np.array([noise[str(s)] for s in rows.sensors]).T)
        enough = case.window.samples(self.settings.figures_of_merit.min_samples)
        figures = {}
        for place, sensor in enumerate(rows.sensors):
            count = int(summary.rows[place])
            details = {
                "standard_error_pct": float(errors[place]),
                "row_uncertainty_pct": float(summary.row_pct[place]),
                "misfit": float(summary.misfit[place]),
            }
            figures[sensor] = (
                Figure(sensor, float(summary.residual_pct[place]), count, details)
                if count >= enough
                else Figure(sensor, np.nan, count)
            )
        return [figures.get(name, Figure(name, np.nan, 0)) for name in case.group.names]

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        limits, labels = self.settings.labels, []
        for figure in figures:
            errors = limits.standard_errors_high if figure.value > 0 else limits.standard_errors
            noise = errors * figure.details.get("standard_error_pct", 0)
            labels.append(label_beyond(figure, max(limits.min_loss_pct, noise)))
        return labels
