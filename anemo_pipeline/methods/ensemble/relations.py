"""A scored window as the rows of the relations."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.common.statistics import mean_of
from anemo_pipeline.methods.ensemble.blend import residual_pct
from anemo_pipeline.methods.ensemble.methods import SectorRatio
from anemo_pipeline.methods.ensemble.networks import NETWORKS
from anemo_pipeline.methods.ensemble.scoring import Scored
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Figure, RowValues, Weighted
from anemo_pipeline.methods.window import Rows
from anemo_pipeline.record import FloatArray

_KEPT = ("standard_error_pct", "cold_share", "baseline")


def by_witness(scored: Scored, rows: Rows) -> dict[str, RowValues]:
    """`sector_ratio`'s model residuals: each witness's estimate of those that it is heard on."""
    estimates, sums = scored.estimates, scored.sums
    expected, measured = scored.ratios.expected_m_s, estimates.measured_m_s[..., None]
    # How sure a witness is, in speed. Unlike its share in the blend, this is never negative.
    precision = np.nan_to_num((estimates.scatter_pct * np.maximum(expected, 1)) ** -2.0)
    columns = {
        "expected_m_s": expected,
        "weight": mean_of(precision, precision.sum(axis=2, keepdims=True)),
        "residual_pct": residual_pct(measured, expected),
        "evidence": (estimates.weights > 0) / estimates.scatter_pct**2,
        "witness_rank": np.arange(1.0, expected.shape[2] + 1),
        **{name: values[..., None] for name, values in _of_rows(scored).items()},
    }
    places: dict[str, list[tuple[int, int]]] = {}
    for cup, witnesses in enumerate(sums.witnesses):
        for rank, witness in enumerate(witnesses):
            places.setdefault(witness, []).append((cup, rank))
    found = {}
    for witness, cells in sorted(places.items()):
        cups, ranks = np.array(cells).T
        own = {n: np.broadcast_to(v, expected.shape)[:, cups, ranks] for n, v in columns.items()}
        values = RowValues(rows, tuple(sums.cups[cup] for cup in cups), own)
        found[witness] = _where_known(values, own["expected_m_s"])
    return found


def of_ratios(scored: Scored, rows: Rows) -> Weighted:
    """`sector_ratio`'s weighted residuals, in the rows that count. Each witness's part is kept."""
    estimates, blend = scored.estimates, scored.ratios.blend
    evidence = np.where(estimates.weights > 0, estimates.scatter_pct**-2.0, np.nan)
    residuals = residual_pct(estimates.measured_m_s[..., None], scored.ratios.expected_m_s)
    columns = {"residual_pct": np.where(blend.weight > 0, blend.residual_pct, np.nan)}
    for rank in range(evidence.shape[2]):
        columns[f"witness_{rank + 1}_residual_pct"] = residuals[..., rank] + 0 * evidence[..., rank]
        columns[f"witness_{rank + 1}_evidence"] = evidence[..., rank]
    given: dict[str, float] = {}
    for witnesses, amounts in zip(scored.sums.witnesses, np.nansum(evidence, axis=0), strict=True):
        for witness, amount in zip(witnesses, amounts, strict=False):
            given[witness] = given.get(witness, 0) + amount
    weights = {name: given[name] / (sum(given.values()) or 1) for name in sorted(given)}
    return Weighted(_estimated(scored, rows, columns | _of_rows(scored)), weights)


def figures_for(method: str, sums: Sequence[WindowSums], case: Case) -> list[Figure]:
    """The ensemble's also cover the anemometers that are absent now: the detector needs them."""
    names = case.group.names
    own = next((one.figures for one in sums if not set(names).isdisjoint(one.cups)), [])
    if method == SectorRatio.name:
        own = [
            Figure(f.sensor, f.details["ratios_pct"], f.row_count, {k: f.details[k] for k in _KEPT})
            for f in own
            if f.sensor in names
        ]
    known = {figure.sensor for figure in own}
    return [*own, *(Figure(name, np.nan, 0) for name in names if name not in known)]


def by_member(scored: Scored, rows: Rows) -> dict[str, RowValues]:
    """`ensemble`'s model residuals: each member's estimate, and its share in the blend."""
    members = {
        SectorRatio.name: (scored.ratios.blend.reconstructed_m_s, 1 - scored.network_share),
        NETWORKS: (scored.network_m_s, scored.network_share),
    }
    return {
        name: _estimated(
            scored,
            rows,
            {
                "expected_m_s": expected,
                "residual_pct": residual_pct(scored.estimates.measured_m_s, expected),
                "weight": share,
            },
        )
        for name, (expected, share) in members.items()
        if share.any()
    }


def of_blend(scored: Scored, rows: Rows) -> Weighted:
    """`ensemble`'s weighted residuals."""
    blend = scored.blend
    of_networks = float(mean_of((blend.weight * scored.network_share).sum(), blend.weight.sum()))
    weights = {SectorRatio.name: 1 - of_networks, NETWORKS: of_networks}
    columns = vars(blend) | {"direction_deg": _of_rows(scored)["direction_deg"]}
    return Weighted(_estimated(scored, rows, columns), {n: w for n, w in weights.items() if w})


def _of_rows(scored: Scored) -> dict[str, FloatArray]:
    weather, ones = scored.estimates.weather, np.ones(scored.blend.weight.shape)
    return {
        "direction_deg": weather.direction_deg[:, None] * ones,
        "cold": weather.frost[:, None] * ones,
        "baseline": scored.sums.details["baseline"] * ones,
    }


def _estimated(scored: Scored, rows: Rows, columns: dict[str, FloatArray]) -> RowValues:
    return _where_known(RowValues(rows, scored.sums.cups, columns), scored.blend.reconstructed_m_s)


def _where_known(values: RowValues, estimates: FloatArray) -> RowValues:
    known = np.flatnonzero(np.isfinite(estimates).any(axis=1))
    return values if len(known) == len(values) else values.take(known)
