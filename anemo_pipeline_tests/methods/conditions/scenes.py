"""Simulated masts and farms, with weather and faults set hour by hour."""

import numpy as np

from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.conditions import ConditionSettings, judge_conditions
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.record import Record, Sensor
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

# On the 5-day grid, so that window n starts at hour 120 n.
START = np.datetime64("2024-01-03T00:00:00")
HEIGHTS = {"top_a": 80.0, "top_b": 80.0, "low": 40.0}


def at(hour):
    return START + np.timedelta64(round(hour * 3600), "s")


class Scene:
    def __init__(self, days=20, interval_s=600, thermometer=True, farm=False, seed=0):
        self.times = np.arange(START, at(24 * days), np.timedelta64(interval_s, "s"))
        self.random = np.random.default_rng(seed)
        rows = len(self.times)
        wind = 8 + 2 * np.sin(np.arange(rows) / 50) + self.random.normal(0, 0.4, rows)
        self.sensors, self.channels = [], {}
        for name, height in HEIGHTS.items():
            speed = wind * (height / 80) ** 0.15 + self.random.normal(0, 0.05, rows)
            if farm:
                self.add(Sensor(name, "anemometer", turbine=name), mean=speed)
                self.add(Sensor(f"{name} power", "power", turbine=name), mean=speed**3)
            else:
                self.add(Sensor(name, "anemometer", height), mean=speed, std=0.25 * speed)
        if not farm:
            direction = 200 + self.random.normal(0, 15, rows)
            self.add(Sensor("vane", "vane", 78.0), mean=direction, std=np.full(rows, 8.0))
        if thermometer:
            self.add(Sensor("air", "thermometer", 2.0), mean=np.full(rows, 12.0))
            self.hold("air", 12.0)

    def add(self, sensor, **statistics):
        self.sensors.append(sensor)
        self.channels.update({(sensor.name, key): values for key, values in statistics.items()})

    def rows(self, start_h, end_h):
        return (self.times >= at(start_h)) & (self.times < at(end_h))

    def hold(self, sensor, value, start_h=0, end_h=1e5, dead=False):
        """The air always moves in its last digit, unless the thermometer is `dead`."""
        if sensor == "air" and not dead:
            value -= 0.01 * (np.arange(self.rows(start_h, end_h).sum()) % 2)
        for statistic, held in (("mean", value), ("std", 0.0)):
            if (sensor, statistic) in self.channels:
                self.channels[sensor, statistic][self.rows(start_h, end_h)] = held
        return self

    def slow(self, sensor, loss_pct, start_h=0, end_h=1e5, statistics=("mean", "std")):
        for statistic in statistics:
            self.channels[sensor, statistic][self.rows(start_h, end_h)] *= 1 - loss_pct / 100
        return self

    def calm(self, start_h, end_h):
        for sensor in (*HEIGHTS, "vane"):
            mean = self.channels.get((sensor, "mean"))
            if mean is not None and mean[self.rows(start_h, end_h)].std() > 1e-9:
                self.hold(sensor, 0.3, start_h, end_h)
        return self

    def drop(self, start_h, end_h):
        kept = ~self.rows(start_h, end_h)
        self.times = self.times[kept]
        self.channels = {key: values[kept] for key, values in self.channels.items()}
        return self

    def keep(self, *names):
        self.sensors = [sensor for sensor in self.sensors if sensor.name in names]
        self.channels = {key: values for key, values in self.channels.items() if key[0] in names}
        return self

    def means_only(self):
        self.channels = {key: values for key, values in self.channels.items() if key[1] == "mean"}
        return self

    def site(self, settings=None, standalone=False):
        record = Record(self.times, tuple(self.sensors), self.channels)
        reading = Reading(record, "simulated", standalone=standalone)
        return SiteRecord.of_readings({"site/file.csv": reading}, settings or SiteSettings())

    def evidence(self, standalone=False, **conditions):
        site = self.site(SiteSettings(conditions=conditions), standalone)
        examined = [site.examined(slot, site.merged(slot), 0) for slot in site.slots]
        return [WindowEvidence(window.info, spells, {}, {}) for window, spells in examined]

    def findings(self, replacements=(), standalone=False, **conditions):
        evidence = self.evidence(standalone, **conditions)
        return judge_conditions(evidence, replacements, ConditionSettings(**conditions))

    def episodes(self, kind, **options):
        found = self.findings(**options).episodes
        return [(one.sensor, one.start, one.end) for one in found if one.kind == kind]

    def sound(self, sensor):
        site = self.site()
        return np.concatenate([site.window(slot).sound[sensor] for slot in site.slots])
