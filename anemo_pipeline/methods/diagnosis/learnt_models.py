"""The ratio regression as rows of `models`, with the doubts about its baseline."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.common.statistics import plain_pct
from anemo_pipeline.methods.diagnosis.detector import detected
from anemo_pipeline.methods.diagnosis.state import Finding, Rules, State
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.results import Model

_REMEDY = "Choose a baseline in which it was sound."


def learnt_models(baseline: str, number: int, state: State, rules: Rules) -> Iterator[Model]:
    """One for each anemometer that is judged, with a row of coefficients for each witness."""
    regression, (_, places, signs) = state.models.regression, state.models.regression.layout
    faults = _faults_in_baseline(state, rules)
    for cup, (name, witnesses) in enumerate(regression.witnesses.items()):
        links = [regression.links[place] for place in places[cup, : len(witnesses)]]
        rows = max((link.rows for link in links), default=0)
        if rows < rules.ratios.models.min_baseline_samples:
            continue
        coefficients = (
            np.array([link.coefficients for link in links]) * signs[cup, : len(links), None]
        )
        directed = any(link.sector_rows.any() for link in links)
        yield Model(
            f"{baseline}: {name}",
            (name, *witnesses),
            {
                "coefficients": coefficients,
                "scatter": np.array([one.scatter.coefficients for one in links]),
            },
            f"from {', '.join(witnesses)}" + ", by direction" * directed,
            round(rows),
            float(np.fmin.reduce([link.rmse_m_s for link in links])),
            {"baseline": float(number), "min_speed_m_s": rules.ratios.models.min_speed_m_s},
            warning=_changed(faults.get(name), rules) or _slow_throughout(regression, cup, rules),
        )


def _faults_in_baseline(state: State, rules: Rules) -> dict[str, Finding]:
    """One that the user chose is taken on trust by the verdict, but is looked through here."""
    sums = [one for one in state.sums if one.start < rules.baseline_end]
    if rules.chosen and sums and sums[-1].cups:
        opening = State(state.models, sums)
        state = detected(opening, replace(rules, chosen=False), anywhere=True)[0]
    return {
        one.sensor: one
        for one in state.findings
        if (one.kind, one.confirmed) == ("loss", True)
        and not (one.from_start and (one.after or len(sums)) >= len(sums))
        and one.start is not None
        and any(
            one.start < end and (one.end is None or one.end > start)
            for start, end in rules.baseline
        )
    }


def _changed(fault: Finding | None, rules: Rules) -> str | None:
    if (
        fault is None
        or fault.start is None
        or abs(fault.size) < rules.ratios.models.max_baseline_change_pct
    ):
        return None
    size, end = plain_pct(fault.size), min(fault.end or rules.baseline_end, rules.baseline_end)
    first, last = (time.astype("datetime64[D]") for time in (fault.start, end - 1))
    return (
        f"{fault.sensor} read {abs(size):.1f} % {'lower' if size < 0 else 'higher'} from {first} "
        f"to {last} than in the rest of the baseline. {_REMEDY}"
    )


def _slow_throughout(regression: Regression, cup: int, rules: Rules) -> str | None:
    """It reads less than one at its height or below it, which wind alone seldom does."""
    sensor, (_, places, signs) = regression.sensors[regression.cups[cup]], regression.layout
    for rank, name in enumerate(
        regression.witnesses[sensor.name] if sensor.turbine is None else ()
    ):
        other, link = regression.sensors[name], regression.links[places[cup, rank]]
        comparable = (sensor.height_m is None) == (other.height_m is None) and link.windows
        if comparable and (sensor.height_m or 0) >= (other.height_m or 0):
            shortfall = -plain_pct(signs[cup, rank] * link.usual_ratio_pct)
            if shortfall > rules.ratios.models.max_pair_mismatch_pct:
                return (
                    f"{sensor.name} read {shortfall:.1f} % less than {name} throughout the "
                    f"baseline, so it may have been faulty from before then. {_REMEDY}"
                )
    return None
