"""Learn each anemometer's profile from a baseline."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from anemo_pipeline.methods.method import Sample
from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.doubts import change_within, slow_throughout
from anemo_pipeline.methods.sector_ratio.link import SECTORS, Regression, Witness, fit_regression
from anemo_pipeline.methods.sector_ratio.noise import Noise, natural_drift
from anemo_pipeline.methods.sector_ratio.pooling import daily_sums, mean_pct
from anemo_pipeline.methods.sector_ratio.profile import POWER, Witnesses, compare
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings
from anemo_pipeline.record import FloatArray

_MIN_BASELINE_DAYS = 3


class Baseline:
    """Samples of one mast or farm, from which profiles are fitted."""

    def __init__(
        self, samples: Sequence[Sample], witnesses: Witnesses, settings: ModelSettings
    ) -> None:
        self.settings = settings
        self.sensors = {s.name: s for sample in samples for s in sample.case.group.sensors}
        self.witnesses = witnesses
        dates = witnesses.values.rows.times.astype("datetime64[D]")
        self.dates, self.days = np.unique(dates, return_inverse=True)
        self._min_rows = samples[0].case.window.samples(settings.min_baseline_samples)
        self._speeds = np.column_stack([self.witnesses.column("mean_m_s", s) for s in self.sensors])

    def profile(self, sensor: str) -> Model | None:
        """None where no witness shares enough rows with the sensor."""
        speed = self.witnesses.column("mean_m_s", sensor)
        power = self.witnesses.column("standard_power_kw", sensor)
        full_power = float(np.nanquantile(power, 0.995)) if np.isfinite(power).any() else np.nan
        candidates = {
            name: self.witnesses.of(sensor, name, full_power)
            for name in (*self._neighbours(sensor), POWER)
        }
        links = {name: w for name, w in candidates.items() if self._suffice(speed, w.speed_m_s)}
        if not links:
            return None
        witnesses = list(links.values())
        blind, blind_days, rmse = self._fit(sensor, witnesses, by_direction=False)
        directed, days = blind, blind_days
        directed_speed = np.where(witnesses[0].has_direction, speed, np.nan)
        if all(self._suffice(directed_speed, witness.speed_m_s) for witness in witnesses):
            directed, days, rmse = self._fit(sensor, witnesses, by_direction=True)
        drift = natural_drift(self.sensors[sensor], [*map(self.sensors.get, links)], self.settings)
        noise, blind_noise = (
            Noise.measure(sums, drift, self.settings) for sums in (days, blind_days)
        )
        # Without a vane errors last longer, as the wind stays in one sector for days.
        longer = np.sqrt(np.diag(blind_noise.weather) / np.maximum(np.diag(noise.weather), 1e-9))
        blind = [_widened(fit, max(factor, 1)) for fit, factor in zip(blind, longer, strict=True)]
        parameters = {
            "gain": 1 + mean_pct(days.sum(axis=1)) / 100,
            **noise.parameters(),
        }
        for kind, fits in (("directed", directed), ("undirected", blind)):
            parameters[f"{kind}_coefficients"] = np.concatenate([f.coefficients for f in fits])
            parameters[f"{kind}_scatter"] = np.concatenate([fit.scatter for fit in fits])
        neighbours = [self.sensors[name] for name in links if name != POWER]
        details = {"min_speed_m_s": self.settings.min_speed_m_s}
        return Model(
            name=sensor,
            sensors=(sensor, *links),
            parameters=parameters,
            structure=f"from {', '.join(links)}"
            + (", by direction" if days is not blind_days else ""),
            training_rows=int(np.isfinite(speed).sum()),
            validation_rmse_m_s=rmse,
            details=details | ({"full_power_kw": full_power} if POWER in links else {}),
            warning=change_within(sensor, days, noise, self.dates, self.settings)
            or slow_throughout(self.sensors[sensor], neighbours, self.witnesses, self.settings),
        )

    def _fit(
        self, sensor: str, witnesses: Sequence[Witness], by_direction: bool
    ) -> tuple[list[Regression], FloatArray, float]:
        """The regressions; and of their held-out errors, the daily totals and the best RMSE."""
        speed = self.witnesses.column("mean_m_s", sensor)
        fits, links, errors = [], [], []
        for witness in witnesses:
            rows = np.isfinite(speed + witness.speed_m_s) & (
                witness.has_direction | (not by_direction)
            )
            fit, unseen = fit_regression(speed, witness, rows, by_direction)
            fits.append(fit)
            links.append((witness, unseen, fit.scatter[witness.bins].prod(axis=0)))
            errors.append(np.sqrt(np.mean((speed - unseen)[rows] ** 2)))
        held_out = compare(sensor, self.witnesses, links, self.settings.min_speed_m_s)
        days = daily_sums(held_out.residual_pct, held_out.evidence, self.days)
        return fits, days, float(min(errors))

    def _suffice(self, speed: FloatArray, other: FloatArray) -> bool:
        shared = np.isfinite(speed) & (other >= self.settings.min_speed_m_s)
        enough_days = len(np.unique(self.days[shared])) >= _MIN_BASELINE_DAYS
        return bool(shared.sum() >= self._min_rows) and enough_days

    def _neighbours(self, sensor: str) -> list[str]:
        """Those whose ratio to the sensor is steadiest, best first."""
        speed = self.witnesses.column("mean_m_s", sensor)
        windy = np.flatnonzero(speed >= self.settings.min_speed_m_s)
        rows = windy[:: max(1, len(windy) // 1000)]
        if not len(rows):
            return []
        ratios = self._speeds[rows].T / speed[rows]
        ratios /= np.maximum(median_of_known(ratios), 0.01)[:, None]
        scatter = median_of_known(np.abs(ratios - 1))
        names = list(self.sensors)
        ranked = (names[index] for index in np.argsort(scatter, kind="stable"))
        usable = (
            name
            for name in ranked
            if name != sensor and self._suffice(speed, self.witnesses.column("mean_m_s", name))
        )
        return list(islice(usable, self.settings.neighbours))


def _widened(fit: Regression, factor: float) -> Regression:
    scatter = fit.scatter.copy()
    scatter[: SECTORS + 1] *= factor
    return replace(fit, scatter=scatter)
