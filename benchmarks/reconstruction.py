"""Who best stands in for a dead anemometer: python -m benchmarks.reconstruction ../shared/data

The records are real. In each case one sound anemometer is set to zero for a window, and the
estimates are compared with what it read, on the rows that all of them fill.
"""

import argparse
from pathlib import Path

import numpy as np

from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.reconstruction import rebuilt
from anemo_pipeline.methods import steps
from anemo_pipeline.methods.masked_aann.encoding import fit_vanes, wind_direction
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import FloatArray
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.training import gather_training, plan_training, window_loader
from benchmarks.masts import FARM, MASTS, ground, read_record
from benchmarks.methods import NETWORK, drawn_cases, print_markdown

ESTIMATORS, LINEAR = ("ensemble", NETWORK, "sector_ratio"), "linear fit by sector"
_SECTORS = 36
_ROWS_PER_COEFFICIENT = 10


class SectorFit:
    """Least squares on all other speeds, in each 10 degrees; on all rows where those are few."""

    def __init__(self, record: HealthyRecord) -> None:
        site, method = record.site, record.site.settings.method(NETWORK)
        training = gather_training(method, plan_training(method, site), window_loader(site))
        later = [sample for renewal in training.renewals[:1] for sample in renewal.samples]
        self._method = method
        self._learnt = RowValues.joined([sample.values for sample in (*training.baseline, *later)])
        self._vanes = fit_vanes(self._learnt)
        self._sectors = self._sectors_of(self._learnt)

    def estimate(self, window: Window, cup: str) -> FloatArray:
        (case,) = steps.cases(self._method, window.info)
        values = steps.kept_values(self._method, window, case)
        estimate = np.full(len(window.record), np.nan)
        estimate[np.searchsorted(window.record.times, values.rows.times)] = self._fit(values, cup)
        return estimate

    def _fit(self, values: RowValues, cup: str) -> FloatArray:
        others = [str(name) for name in self._learnt.sensors if name != cup]
        then, now = (
            np.column_stack([np.ones(len(one)), *(one.of("mean_m_s", n) for n in others)])
            for one in (self._learnt, values)
        )
        truth, sectors = self._learnt.of("mean_m_s", cup), self._sectors_of(values)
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
        return np.nan_to_num(wind_direction(values, self._vanes) * _SECTORS // 360, nan=-1)


def errors_m_s(record: HealthyRecord, cases: int, seed: int) -> FloatArray:
    """(estimator, row)"""
    linear, errors = SectorFit(record), []
    for index, cup in drawn_cases(record, cases, seed):
        window = record.windows[index]
        read = np.where(window.sound[cup], window.record.channels[cup, "mean"], np.nan)
        ours = [rebuilt(record, window, cup, method) for method in ESTIMATORS]
        errors.append(np.array([*ours, linear.estimate(window, cup)]) - read)
    every = np.hstack(errors)
    return np.asarray(every[:, np.isfinite(every).all(axis=0)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the records")
    parser.add_argument("--records", nargs="+", default=[*MASTS, FARM])
    parser.add_argument("--cases", type=int, default=100, help="on each record")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    options = parser.parse_args()
    rows = [["record", *(f"`{name}`" for name in ESTIMATORS), LINEAR]]
    for name in options.records:
        read = read_record(options.data, name, options.cache)
        record = ground(name, read, SiteSettings(methods=["ensemble"]), verdict_only=True)
        errors = errors_m_s(record, options.cases, options.seed)
        cells = (f"{np.sqrt(np.mean(e**2)):.3f} ({e.mean():+.3f})" for e in errors)
        rows.append([name, *cells])
    print("Root mean square error in m/s, and in brackets the mean error")
    print_markdown(rows)


if __name__ == "__main__":
    main()
