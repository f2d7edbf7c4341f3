"""A simulated mast with shadow and daily shear, and a simulated farm with wakes."""

from dataclasses import replace

import numpy as np

from anemo_pipeline.engine.in_memory import examine, fit_models, judge, states_after, with_ensemble
from anemo_pipeline.evaluation.healthy_record import for_the_verdict
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.diagnosis.learnt_models import learnt_models
from anemo_pipeline.methods.verdict.sensor_health import sensor_health
from anemo_pipeline.record import DAY, Record, Sensor
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

# The first day of a window. The baseline is the first 30 days: windows 0 to 5.
START = np.datetime64("2024-01-03", "s")
HEIGHTS = {"N60": 60, "S60": 60, "N40": 40, "S40": 40, "N20": 20}
TURBINES = ("T1", "T2", "T3", "T4")


def day(number):
    return START + np.timedelta64(round(number * 86_400), "s")


def _weather(days, random):
    hours = np.arange(round(days * 144)) / 6
    wind = 8 + 3 * np.sin(hours / 7) + random.normal(0, 0.6, len(hours))
    direction = (hours * 7 + random.normal(0, 8, len(hours))) % 360
    return START + np.arange(len(hours)) * np.timedelta64(600, "s"), hours, wind, direction


def _dip(direction, centre, depth):
    return 1 - depth * np.exp(-((((direction - centre + 180) % 360 - 180) / 15) ** 2))


def mast(days=70, cups=tuple(HEIGHTS), seed=0, north_deg=0):
    random = np.random.default_rng(seed)
    times, hours, wind, direction = _weather(days, random)
    shear = 0.16 + 0.04 * np.cos(hours * np.pi / 12) + random.normal(0, 0.01, len(hours))
    channels = {("air", "mean"): random.normal(12, 0.3, len(hours))}
    for vane, turn in (("vane_a", 0), ("vane_b", 35)):
        channels[vane, "mean"] = (direction + turn + random.normal(0, 1, len(hours))) % 360
    for cup in cups:
        shadow = _dip(direction, north_deg + (180 if cup[0] == "N" else 0), 0.2)
        mean = wind * (HEIGHTS[cup] / 60) ** shear * shadow * random.normal(1, 0.005, len(hours))
        channels[cup, "mean"] = mean
        channels[cup, "std"] = mean * random.normal(0.12, 0.01, len(hours))
    sensors = [Sensor(cup, "anemometer", HEIGHTS[cup]) for cup in cups]
    sensors += [Sensor("air", "thermometer"), Sensor("vane_a", "vane"), Sensor("vane_b", "vane")]
    return Record(times, tuple(sensors), channels)


def farm(days=55, turbines=TURBINES):
    random = np.random.default_rng(1)
    times, hours, wind, direction = _weather(days, random)
    sensors, channels = [], {}
    for place, name in enumerate(turbines):
        own = wind * _dip(direction, 80 * place, 0.25) * random.normal(1, 0.04, len(hours))
        for kind, values in (
            ("anemometer", own * random.normal(1, 0.015, len(hours))),
            ("power", np.minimum(1.4 * own**3, 2000)),
            ("vane", (direction + random.normal(0, 2, len(hours))) % 360),
        ):
            sensors.append(
                Sensor(name if kind == "anemometer" else f"{name} {kind}", kind, turbine=name)
            )
            channels[sensors[-1].name, "mean"] = values
    return Record(times, tuple(sensors), channels)


def scaled(record, sensor, factor, first_day=0, last_day=1000):
    """A factor of 0 makes a sensor dead, and one of NaN blank. It may have one value per row."""
    during = (record.times >= day(first_day)) & (record.times < day(last_day))
    factors = np.where(during, factor, 1)
    channels = {k: v * factors if k[0] == sensor else v for k, v in record.channels.items()}
    return replace(record, channels=channels)


def by_turns(record, hours):
    """True for so many hours, then false for as long."""
    return (record.times - START) // (DAY // 24 * hours) % 2 == 0


class Run:
    """A record, or readings by file, taken through to the verdict."""

    with_methods = True

    def __init__(self, source, **settings):
        chosen = {"methods": ["sector_ratio"], "baseline": {"days": 30}, **settings}
        readings = source if isinstance(source, dict) else {"site/all.csv": Reading(source, "test")}
        self.site = site = SiteRecord.of_readings(readings, SiteSettings.model_validate(chosen))
        self.models = fit_models(site) if self.with_methods else {}
        self.windows = [site.window(slot) for slot in site.slots]
        examining = site.settings if self.with_methods else for_the_verdict(site.settings)
        self.evidence = [examine(window, examining, self.models) for window in self.windows]
        self.judgement = judgement = judge(site, self.models, self.evidence)
        self.events = judgement.events
        self.verdicts = judgement.verdicts
        self.episodes = [one for one in judgement.episodes if one.kind == "degraded"]

    def of(self, sensor):
        return [verdict for verdict in self.verdicts if verdict.sensor == sensor]

    def statuses(self, sensor):
        """A letter for each window: healthy, degraded, failed or insufficient data."""
        return "".join(verdict.status[0] for verdict in self.of(sensor))

    @property
    def blamed(self):
        return {verdict.sensor for verdict in self.verdicts if verdict.status == "degraded"}

    @property
    def warnings(self):
        return [model.warning for model in self.learnt if model.warning]

    @property
    def state(self):
        (state,) = states_after(self.site, self.models, self.evidence).values()
        return state

    @property
    def learnt(self):
        return list(learnt_models("mast", 1, self.state, self.site.rules))

    def labels(self, method):
        """For each window, by sensor."""
        windows = with_ensemble(self.site, self.models, self.evidence)
        return [{label.sensor: label for label in found.labels[method]} for found in windows]


class Diagnosis(Run):
    """The same for a continuous record, without the cost of the methods' own labels."""

    with_methods = False

    def health(self, sensor):
        rows = sensor_health([found.window for found in self.evidence], self.judgement)
        return next(row for row in rows if row["sensor"] == sensor)
