"""Who best stands in for a dead anemometer: python -m benchmarks.reconstruction ../shared/data

The records are real. In each case one sound anemometer is set to zero for a window, and the
estimates are compared with what it read, on the rows that all of them fill.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from anemo_pipeline.engine.in_memory import fit_models
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.methods import steps
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.sector_ratio.direction import fit_vanes, wind_direction
from anemo_pipeline.methods.sector_ratio.readings import column_of, joined
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import FloatArray
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.training import gather_training, plan_training, window_loader
from benchmarks.masts import FARM, MASTS, ground, read_record
from benchmarks.methods import NETWORK, drawn_cases, print_markdown

RATIOS, LINEAR = "sector_ratio", "linear fit by sector"
_SECTORS = 36
_ROWS_PER_COEFFICIENT = 10


class SectorFit:
    """Least squares on all other speeds, in each 10 degrees; on all rows where those are few."""

    def __init__(self, record: HealthyRecord) -> None:
        site, method = record.site, record.site.settings.method(RATIOS)
        training = gather_training(method, plan_training(method, site), window_loader(site))
        later = [sample for renewal in training.renewals[:1] for sample in renewal.samples]
        self._learnt = joined([sample.values for sample in (*training.baseline, *later)])
        self._vanes = fit_vanes(self._learnt)
        self._sectors = self._sectors_of(self._learnt)

    def estimate(self, values: RowValues, cup: str) -> FloatArray:
        others = [str(name) for name in self._learnt.sensors if name != cup]
        then, now = (
            np.column_stack([np.ones(len(one)), *(column_of(one, "mean_m_s", n) for n in others)])
            for one in (self._learnt, values)
        )
        truth, sectors = column_of(self._learnt, "mean_m_s", cup), self._sectors_of(values)
        estimate, known = np.full(len(values), np.nan), np.isfinite(now)
        for used in np.unique(known[known.sum(axis=1) > 1], axis=0):
            taught = np.flatnonzero(np.isfinite(then[:, used].sum(axis=1) + truth))
            alike, enough = (known == used).all(axis=1), _ROWS_PER_COEFFICIENT * used.sum()
            for sector in np.unique(sectors[alike]) if len(taught) >= enough else ():
                own = taught[self._sectors[taught] == sector]
                rows, asked = own if len(own) >= enough else taught, alike & (sectors == sector)
                fit = np.linalg.lstsq(then[rows][:, used], truth[rows])[0]
                estimate[asked] = now[asked][:, used] @ fit
        return estimate

    def _sectors_of(self, values: RowValues) -> FloatArray:
        return np.nan_to_num(wind_direction(values, self._vanes)[0] * _SECTORS // 360, nan=-1)


def estimates(
    record: HealthyRecord, linear: SectorFit, window: Window, cup: str
) -> Iterator[FloatArray]:
    """By the network, by the ratios as `cleaned` joins them, and by the linear fit."""
    dead = Fault(FaultType("dead"), (cup,), window.info.start, window.info.end)
    sound = {**window.sound, cup: np.zeros(len(window.record), dtype=bool)}
    window = replace(window, record=inject(window.record, dead), sound=sound)
    for name in (NETWORK, RATIOS):
        method = record.site.settings.method(name)
        (case,) = steps.cases(method, window.info)
        values = steps.kept_values(method, window, case)
        total, weights = np.zeros((2, len(window.record)))
        for one in steps.model_residuals(method, case, values, record.models[name]).values():
            expected = column_of(one, "expected_m_s", cup)
            weight = np.isfinite(expected) * (name == NETWORK or column_of(one, "weight", cup))
            rows = np.searchsorted(window.record.times, one.rows.times)
            total[rows] += np.nan_to_num(expected * weight)
            weights[rows] += np.nan_to_num(weight)
        yield total / np.where(weights > 0, weights, np.nan)
    fitted = np.full(len(window.record), np.nan)
    fitted[np.searchsorted(window.record.times, values.rows.times)] = linear.estimate(values, cup)
    yield fitted


def errors_m_s(record: HealthyRecord, cases: int, seed: int) -> FloatArray:
    """(estimator, row)"""
    linear, errors = SectorFit(record), []
    for index, cup in drawn_cases(record, cases, seed):
        window = record.windows[index]
        read = np.where(window.sound[cup], window.record.channels[cup, "mean"], np.nan)
        errors.append(np.array(list(estimates(record, linear, window, cup))) - read)
    every = np.hstack(errors)
    return np.asarray(every[:, np.isfinite(every).all(axis=0)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the records")
    parser.add_argument("--records", nargs="+", default=[*MASTS, FARM])
    parser.add_argument("--cases", type=int, default=60, help="on each record")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    options = parser.parse_args()
    rows = [["record", f"`{NETWORK}`", f"`{RATIOS}`", LINEAR]]
    for name in options.records:
        read, both = read_record(options.data, name, options.cache), [NETWORK, RATIOS]
        record = ground(name, read, SiteSettings(methods=both), verdict_only=True)
        record = replace(record, models=fit_models(record.site))
        errors = errors_m_s(record, options.cases, options.seed)
        cells = (f"{np.sqrt(np.mean(e**2)):.3f} ({e.mean():+.3f})" for e in errors)
        rows.append([name, *cells])
    print("Root mean square error in m/s, and in brackets the mean error")
    print_markdown(rows)


if __name__ == "__main__":
    main()
