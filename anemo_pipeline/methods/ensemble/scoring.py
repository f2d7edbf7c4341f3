"""One window through the chain: from its normalized rows to its figures of merit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.ensemble.blend import Blend, BlendModel, RatioBlend, blend_witnesses
from anemo_pipeline.methods.ensemble.estimates import Estimates
from anemo_pipeline.methods.ensemble.networks import NetworkModel, network_departure_pct
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.ensemble.settings import SectorRatioSettings
from anemo_pipeline.methods.ensemble.window_sums import WindowSums, summed
from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.record import DAY, FloatArray, IntArray, Sensor


@dataclass(frozen=True, eq=False)
class Members:
    """The trained networks, if they are on, and whether the ratios have a share beside them."""

    banks: Sequence[Bank] = ()
    ratios: bool = True


@dataclass(frozen=True, eq=False)
class Models:
    """All that a window is scored with."""

    regression: Regression = field(default_factory=Regression)
    blend: BlendModel = field(default_factory=BlendModel)
    networks: NetworkModel = field(default_factory=NetworkModel)


@dataclass(frozen=True, eq=False)
class Scored:
    """Each asset's result for one window. The networks' arrays are (row, cup)."""

    sensors: tuple[Sensor, ...]
    readings: Readings
    days: IntArray
    estimates: Estimates
    ratios: RatioBlend
    raw_departure_pct: FloatArray
    network_m_s: FloatArray
    network_share: FloatArray
    blend: Blend
    sums: WindowSums


def score(
    start: np.datetime64,
    readings: Readings,
    models: Models,
    members: Members,
    settings: SectorRatioSettings,
) -> Scored:
    regression = models.regression
    layout, days = regression.layout, ((readings.times - start) // DAY).astype(np.int64)
    rows = np.array([*(link.rows for link in regression.links), 0])[layout.link]
    ready = (rows >= settings.models.min_baseline_samples) & (layout.sign != 0)
    model = models.blend.covering(*ready.shape)
    estimates = Estimates.of(readings, regression, model.shelters, settings)
    ratios = blend_witnesses(estimates, regression, model, days, ready)
    blend = ratios.blend
    raw = of_networks = np.full(blend.weight.shape, np.nan)
    share = np.zeros(raw.shape)
    if members.banks:
        cups = regression.cups
        hidden = [cups[node] for node in layout.node[model.faulty] if node < len(cups)]
        raw = network_departure_pct(members.banks, readings, regression, estimates, ratios, hidden)
        networks = models.networks.covering(cups)
        departure = networks.departure_pct(raw, estimates)
        of_networks = blend.reconstructed_m_s * np.exp(departure / 100)
        share = np.isfinite(departure) * (networks.shares if members.ratios else 1.0)
        expected = blend.reconstructed_m_s + share * np.nan_to_num(
            of_networks - blend.reconstructed_m_s
        )
        blend = Blend.of(estimates.measured_m_s, expected, blend.uncertainty_pct, blend.weight > 0)
    sums = summed(start, readings, regression, estimates, ratios, blend, 1.0 * ready)
    sensors = tuple(regression.sensors[name] for name in regression.cups)
    return Scored(sensors, readings, days, estimates, ratios, raw, of_networks, share, blend, sums)
