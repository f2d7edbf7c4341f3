"""A height's months, its mean, the steps that lead to it, and its uncertainty."""

from calendar import month_abbr
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from anemo_pipeline.methods.handover import budget
from anemo_pipeline.methods.handover.filling import Fill
from anemo_pipeline.methods.handover.heights import Height, mean_of_cups
from anemo_pipeline.methods.handover.settings import UncertaintySettings
from anemo_pipeline.methods.handover.timeline import Timeline
from anemo_pipeline.record import FloatArray

Row = dict[str, Any]

_STEPS = {
    "logged": "as logged",
    "unflagged": "flagged values left out",
    "combined": "shadowed values left out",
    "filled": "gaps filled",
}


class Summary:
    """Its methods give the rows of the relations of their names."""

    def __init__(
        self, timeline: Timeline, height: Height, fills: Sequence[Fill], min_coverage_pct: float
    ) -> None:
        self._timeline, self._fills, self._least_pct = timeline, fills, min_coverage_pct
        self.filled_m_s = height.speed_m_s
        for fill in fills:
            self.filled_m_s[fill.rows] = fill.speed_m_s
        series = {
            "logged": mean_of_cups(height.logged_m_s, np.isfinite(height.logged_m_s)),
            "unflagged": mean_of_cups(height.logged_m_s, height.sound),
            "combined": height.speed_m_s,
            "filled": self.filled_m_s,
            "cubed": self.filled_m_s**3,
        }
        self._binned = {name: timeline.binned(values) for name, values in series.items()}
        self.mean_m_s = self._mean_of_months("filled")

    def monthly_summary(self) -> Iterator[Row]:
        timeline = self._timeline
        covered, means = {}, {}
        for name, (seconds, sums) in self._binned.items():
            covered[name] = (100 * timeline.monthly(seconds) / timeline.month_lengths_s).clip(
                0, 100
            )
            means[name] = _ratio(timeline.monthly(sums), timeline.monthly(seconds))
        counted = timeline.counted(self._binned["filled"][0], self._least_pct)
        for place, month in enumerate(timeline.months):
            yield {
                "month": month.astype("datetime64[s]"),
                "mean_m_s": means["filled"][place],
                "coverage_pct": covered["filled"][place],
                "counted": counted[place] and covered["filled"][place] > 0,
                "recovery_before_pct": covered["logged"][place],
                "recovery_after_pct": covered["combined"][place],
                "logged_m_s": means["logged"][place],
                "mean_cube_m3_s3": means["cubed"][place],
            }

    def mean_steps(self) -> Iterator[Row]:
        means = {
            words: float(_ratio(self._binned[name][1].sum(), self._binned[name][0].sum()))
            for name, words in _STEPS.items()
        }
        before = np.nan
        for step, (words, mean) in enumerate([*means.items(), ("months alike", self.mean_m_s)], 1):
            yield {
                "step": step,
                "description": words,
                "mean_m_s": mean,
                "change_m_s": mean - before,
            }
            before = mean

    def uncertainty_budget(
        self, cups: Sequence[budget.Cup], settings: UncertaintySettings
    ) -> list[budget.Line]:
        if not self.mean_m_s > 0:
            return []
        timeline = self._timeline
        by_bin = timeline.weights(self._binned["filled"][0], self._least_pct)
        weights = by_bin[timeline.bins] * timeline.lengths_s / self.mean_m_s
        return [
            budget.filling_line(timeline, self._fills, weights),
            budget.holes_line(timeline, self.filled_m_s, self._least_pct),
            budget.wear_line(cups),
            *budget.instrument_lines(cups, self.mean_m_s, settings),
        ]

    def campaign_summary(self, lines: Sequence[budget.Line]) -> Row:
        timeline = self._timeline
        whole_s = (timeline.end - timeline.times[0]).astype(float)
        covered = {name: 100 * had.sum() / whole_s for name, (had, _) in self._binned.items()}
        counted = {name: self._counted_months(name) for name in self._binned}
        reached = dict.fromkeys((timeline.months.astype(int) % 12).tolist())
        left_out = [month_abbr[month + 1] for month in reached if month not in counted["filled"]]
        of_data = [line for line in lines if line.component in budget.OF_THE_DATA]
        return {
            "start_time": timeline.times[0],
            "end_time": timeline.end,
            "recovery_before_pct": covered["logged"],
            "recovery_after_pct": covered["combined"],
            "momm_before_m_s": self._mean_of_months("logged"),
            "momm_after_m_s": self._mean_of_months("combined"),
            "months_before": len(counted["logged"]),
            "months_after": len(counted["combined"]),
            "mean_m_s": self.mean_m_s,
            "data_uncertainty_pct": _together(of_data),
            "uncertainty_pct": _together(lines),
            "mean_cube_m3_s3": self._mean_of_months("cubed"),
            "coverage_pct": covered["filled"],
            "months": len(counted["filled"]),
            "all_twelve_months": len(counted["filled"]) == 12,
            "months_left_out": ", ".join(left_out) or None,
            "min_coverage_pct": self._least_pct,
        }

    def _mean_of_months(self, name: str) -> float:
        seconds, sums = self._binned[name]
        return float(self._timeline.weights(seconds, self._least_pct) @ sums)

    def _counted_months(self, name: str) -> set[int]:
        counted = self._timeline.counted(self._binned[name][0], self._least_pct)
        return set((self._timeline.months[counted].astype(int) % 12).tolist())


def _ratio(sums: FloatArray, seconds: FloatArray) -> FloatArray:
    return np.asarray(sums / np.where(seconds, seconds, np.nan))


def _together(lines: Sequence[budget.Line]) -> float | None:
    return float(np.linalg.norm([line.uncertainty_pct for line in lines])) if lines else None
