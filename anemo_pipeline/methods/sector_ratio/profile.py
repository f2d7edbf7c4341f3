"""A profile: one anemometer's links to its witnesses, and their noise. Stored as one model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.sector_ratio.direction import wind_direction
from anemo_pipeline.methods.sector_ratio.link import Air, Regression, Witness
from anemo_pipeline.methods.sector_ratio.readings import column_of
from anemo_pipeline.record import FloatArray

# The name under which a turbine's own power stands among its neighbours.
POWER = "power"
# Near cut-in and near rated power, output says little about the wind.
_TELLING_POWER = (0.02, 0.85)
_SPEED_AT_FULL_POWER_M_S = 11.5
# About 50 MB of terms. A large farm's baseline would fill the memory.
_PREPARED_ROWS = 60_000


class Witnesses:
    """The witnesses in some rows, each prepared once."""

    def __init__(self, values: RowValues, vanes: Model) -> None:
        self.values = values
        self.direction_deg, spread = wind_direction(values, vanes)
        self._air = Air(np.fmax.reduce(values["hour"], axis=1), self.direction_deg, spread)
        self._prepared: dict[str, Witness] = {}

    def of(self, sensor: str, name: str, full_power_kw: float) -> Witness:
        if name == POWER:
            share = self.column("standard_power_kw", sensor) / full_power_kw
            telling = (share > _TELLING_POWER[0]) & (share < _TELLING_POWER[1])
            speed = np.where(telling, _SPEED_AT_FULL_POWER_M_S * np.cbrt(share), np.nan)
            unknown = np.full(len(speed), np.nan)
            return self._witness(sensor, speed, unknown, unknown)
        if name not in self._prepared:
            if len(self._prepared) >= max(16, _PREPARED_ROWS // max(len(self.values), 1)):
                del self._prepared[next(iter(self._prepared))]
            columns = ("mean_m_s", "turbulence_intensity", "gust_factor")
            self._prepared[name] = self._witness(name, *(self.column(c, name) for c in columns))
        return self._prepared[name]

    def column(self, column: str, sensor: str) -> FloatArray:
        return column_of(self.values, column, sensor)

    def _witness(
        self, sensor: str, speed: FloatArray, turbulence: FloatArray, gust: FloatArray
    ) -> Witness:
        return Witness(speed, turbulence, gust, self.column("row_weight", sensor), self._air)


@dataclass(frozen=True, eq=False)
class Comparison:
    """(row, witness) arrays for one anemometer. `evidence` is 0 on rows that are not judged."""

    expected_m_s: FloatArray
    weight: FloatArray
    residual_pct: FloatArray
    evidence: FloatArray


def compare(
    sensor: str,
    witnesses: Witnesses,
    links: Sequence[tuple[Witness, FloatArray, FloatArray]],
    min_speed_m_s: float,
) -> Comparison:
    """Each link is a witness, the speed that it leads one to expect, and that speed's scatter."""
    expected = np.column_stack([speed for _, speed, _ in links])
    weight = np.where(np.isnan(expected), np.nan, np.column_stack([s for *_, s in links]) ** -2.0)
    measured = witnesses.column("mean_m_s", sensor)[:, None]
    residual = 100 * (measured - expected) / np.maximum(expected, 0.5)
    trust = np.minimum(
        np.column_stack([witness.row_weight for witness, *_ in links]),
        witnesses.column("row_weight", sensor)[:, None],
    )
    judged = np.isfinite(residual) & (expected >= min_speed_m_s)
    return Comparison(expected, weight, residual, np.where(judged, weight * trust, 0))


def apply_profile(profile: Model, witnesses: Witnesses) -> Comparison:
    sensor, *names = profile.sensors
    links = []
    for place, name in enumerate(names):
        witness = witnesses.of(sensor, name, profile.details.get("full_power_kw", np.nan))
        expected, scatter = _regression(profile, "directed", place).predict(witness)
        if not witness.has_direction.all():
            blind = _regression(profile, "undirected", place).predict(witness)
            expected, scatter = np.where(witness.has_direction, (expected, scatter), blind)
        links.append((witness, expected * profile.parameters["gain"][place], scatter))
    return compare(sensor, witnesses, links, profile.details["min_speed_m_s"])


def profiles_by_sensor(models: Sequence[Model], baseline: float | None = None) -> dict[str, Model]:
    return {
        model.sensors[0]: model
        for model in models
        if "gain" in model.parameters and baseline in (None, model.details.get("baseline"))
    }


def _regression(profile: Model, kind: str, place: int) -> Regression:
    width = len(profile.sensors) - 1
    coefficients, scatter = (
        profile.parameters[f"{kind}_{part}"].reshape(width, -1)[place]
        for part in ("coefficients", "scatter")
    )
    return Regression(coefficients, scatter)
