"""A warm, simple mast for the published methods: a pair at 50 m, and cups at 30 and 10 m."""

from dataclasses import replace

import numpy as np

from anemo_pipeline.engine.in_memory import fit_models, score_window
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.groups import Group
from anemo_pipeline.record import Record, Sensor, nominal_times
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

ROWS = 720
CUPS = tuple(
    Sensor(name, "anemometer", height)
    for name, height in (("a50", 50.0), ("b50", 50.0), ("c30", 30.0), ("d10", 10.0))
)
PAIR, ARRAY = Group(CUPS[:2]), Group((CUPS[0], *CUPS[2:]))
SENSORS = (*CUPS, Sensor("temp", "thermometer", 2.0), Sensor("vane", "vane", 48.0))


def plain_record(windows=1, seed=0):
    random, rows = np.random.default_rng(seed), windows * ROWS
    wind, direction = 4 + 5 * random.weibull(2, rows), random.integers(0, 360, rows).astype(float)
    exponent = random.normal(0.15, 0.02, rows)
    channels = {
        ("vane", "mean"): direction,
        ("vane", "std"): random.uniform(5, 9, rows),
        ("temp", "mean"): random.normal(12, 1, rows),
    }
    for cup in CUPS:
        mean = wind * (cup.height_m / 50) ** exponent * random.normal(1, 0.005, rows)
        if cup.name == "b50":
            mean *= 1 - 0.2 * np.exp(-(((direction - 180) / 10) ** 2))
        for statistic, factor in (("mean", 1), ("std", 0.15), ("max", 1.3), ("min", 0.7)):
            channels[cup.name, statistic] = mean * factor
    return Record(nominal_times(np.arange(rows) + 1), SENSORS, channels)


def slowed(record, sensor, loss, windows):
    factor = np.where(np.isin(np.arange(len(record)) // ROWS, windows), 1 - loss, 1)
    channels = {k: v * factor if k[0] == sensor else v for k, v in record.channels.items()}
    return replace(record, channels=channels)


def site_of(record, method, **settings):
    chosen = SiteSettings.model_validate({"methods": [method], method: settings})
    return SiteRecord.of_readings({"mast/all.csv": Reading(record, "test")}, chosen)


def drop_reasons(record, method, group, **settings):
    site = site_of(record, method, **settings)
    return site.settings.method(method).filtered(site.window(site.slots[0]), group)


def score(site, windows):
    """The figures and the statuses by sensor of each of these windows."""
    (method,) = site.settings.active_methods()
    models = fit_models(site)[method.name]
    scored = [score_window(method, site.window(site.slots[n]), models) for n in windows]
    return [f for f, _ in scored], [{one.sensor: one.status for one in s} for _, s in scored]
