"""What `ensemble` and `sector_ratio` store in each asset, from `filtered` to their figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.ensemble import relations
from anemo_pipeline.methods.ensemble.methods import SectorRatio
from anemo_pipeline.methods.ensemble.scoring import Scored
from anemo_pipeline.methods.groups import Group, mast_and_farm
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Filtered, RowValues
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.stages import (
    figures_of_merit,
    filtered,
    model_residuals,
    normalized,
    weighted_residuals,
)
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.windows.merging import Merged

# Both methods compare the same rows, so each of these is stored once.
SHARED_ASSETS = ("filtered", "normalized")
ASSETS = (*SHARED_ASSETS, "model_residuals", "weighted_residuals", "figures_of_merit")


@dataclass(frozen=True, eq=False)
class ScoredWindow:
    """`scored` is by "mast" and "farm"."""

    window: WindowInfo
    merged: Merged
    scored: Mapping[str, Scored]

    def cases(self) -> Iterator[tuple[Case, Scored | None]]:
        for group in mast_and_farm(self.window.sensors):
            kind = "mast" if group.sensors[0].turbine is None else "farm"
            yield Case(self.window, group), self.scored.get(kind)

    def silent_cases(self) -> Iterator[tuple[Case, Scored]]:
        """A mast or farm with no anemometer's value here still has figures for the detector."""
        heard = [scored for _, scored in self.cases()]
        for scored in self.scored.values():
            if scored not in heard and scored.sensors:
                yield Case(self.window, Group(scored.sensors)), scored


def product(asset: str, site: str, method: str, windows: Sequence[ScoredWindow]) -> Product:
    ratios = method == SectorRatio.name
    if asset == "figures_of_merit":
        figures = [
            (case, relations.figures_for(method, [scored.sums] if scored else [], case))
            for one in windows
            for case, scored in (*one.cases(), *(() if ratios else one.silent_cases()))
        ]
        return figures_of_merit.product(site, method, figures)
    cases = [
        (one.merged, case, scored) for one in windows for case, scored in one.cases() if scored
    ]
    if asset == "filtered":
        return filtered.product(site, method, [(m.rows, c, _filtered(s)) for m, c, s in cases])
    if asset == "normalized":
        return normalized.product(site, method, [(c, _normalized(s, m)) for m, c, s in cases])
    if asset == "model_residuals":
        by_model = relations.by_witness if ratios else relations.by_member
        return model_residuals.product(
            site, method, [(c, by_model(s, m.rows)) for m, c, s in cases]
        )
    fuse = relations.of_ratios if ratios else relations.of_blend
    fused = [(case, fuse(scored, merged.rows)) for merged, case, scored in cases]
    return weighted_residuals.product(site, method, [one for one in fused if len(one[1].residuals)])


def _filtered(scored: Scored) -> Filtered:
    readings = scored.readings
    unsound = np.isnan(readings.matrix(readings.of_kind("anemometer"))).all(axis=1)
    return Filtered.from_rules(len(readings), {"no_sound_anemometer": np.asarray(unsound)})


def _normalized(scored: Scored, merged: Merged) -> RowValues:
    values, record = scored.readings.as_values(merged.rows), merged.record
    cups = [scored.readings.sensors[str(name)] for name in values.sensors]
    gusts = record.matrix(cups, "max") / np.maximum(record.matrix(cups), 1) + 0 * values["mean_m_s"]
    return replace(values, columns={**values.columns, "gust_factor": gusts}).take(
        _filtered(scored).kept
    )
