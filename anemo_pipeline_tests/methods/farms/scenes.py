"""A simulated farm of five turbines, changed in known ways and taken through to the verdict."""

from dataclasses import replace

import numpy as np

from anemo_pipeline.engine.in_memory import judge
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.record import Sensor
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord, with_record
from anemo_pipeline_tests.methods.ensemble.sites import day, farm

TURBINES = ("T1", "T2", "T3", "T4", "T5")
# Thirteen windows, of which the first six are the baseline.
FARM = farm(65, TURBINES)
ALONE = farm(65, TURBINES[:1])


def during(first_day, last_day=1000):
    return (FARM.times >= day(first_day)) & (FARM.times < day(last_day))


def changed(record, sensor, rows, change):
    values = record.channels[sensor, "mean"]
    new = {(sensor, "mean"): np.where(rows, change(values), values)}
    return replace(record, channels=record.channels | new)


def with_signal(record, turbine, kind, values):
    sensor = Sensor(f"{turbine} {kind}", kind, turbine=turbine)
    channels = record.channels | {(sensor.name, "mean"): values}
    return replace(record, sensors=(*record.sensors, sensor), channels=channels)


class Judged:
    def __init__(self, record, baseline=None):
        settings = SiteSettings(methods=["sector_ratio"], baseline=baseline or {"days": 30})
        site = SiteRecord.of_readings({"farm/all.csv": Reading(record, "test")}, settings)
        evidence = []
        for window in map(site.window, site.slots):
            spells = with_record(window, window.record, settings.conditions)[1]
            evidence.append(WindowEvidence(window.info, spells, {}, {}, lambda w=window: w.record))
        judgement = judge(site, {}, evidence)
        self.verdicts, self.events = judgement.verdicts, judgement.events
        self.episodes = judgement.episodes

    def of(self, sensor):
        return [verdict for verdict in self.verdicts if verdict.sensor == sensor]

    def statuses(self, sensor):
        """A letter for each window: healthy, degraded, failed or insufficient data."""
        return "".join(verdict.status[0] for verdict in self.of(sensor))

    @property
    def accused(self):
        return {one.sensor for one in self.verdicts if one.status in ("degraded", "failed")}

    @property
    def named(self):
        return [(event.sensor, event.kind) for event in self.events]
