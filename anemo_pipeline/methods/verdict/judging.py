"""Merge what the comparisons and the conditions found into one verdict per sensor and window."""

from collections.abc import Container, Iterator, Sequence

import numpy as np

from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.methods.evidence import (
    Episode,
    Judgement,
    SiteEvidence,
    Verdict,
    WindowEvidence,
)
from anemo_pipeline.methods.sector_ratio.method import SectorRatio
from anemo_pipeline.methods.sector_ratio.profile import profiles_by_sensor
from anemo_pipeline.methods.verdict import wording
from anemo_pipeline.methods.verdict.episodes import degraded_episodes
from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.methods.verdict.published import vote, whole_window_episodes
from anemo_pipeline.methods.verdict.settings import VerdictSettings
from anemo_pipeline.methods.verdict.spells import judge_alone, size_while_on
from anemo_pipeline.methods.verdict.weighing import Finding, weigh


def judge_site(site: SiteEvidence, settings: VerdictSettings) -> Judgement:
    """A verdict for each anemometer in every window since it first appeared, and the episodes."""
    conditions = judge_conditions(site.windows, site.replacements)
    episodes: list[Episode] = list(conditions.episodes)
    compared: dict[tuple[int, str], Verdict] = {}
    for indices, history in _histories(site):
        findings = weigh(history, settings)
        if history.windows[0].standalone:
            findings = judge_alone(history, findings, settings)
        for (window, place), finding in findings.items():
            verdict = _verdict(history, window, place, finding, settings)
            compared[indices[window], verdict.sensor] = verdict
        failed = {
            (window, place)
            for window, index in enumerate(indices)
            for place, name in enumerate(history.sensors)
            if (index, name) in conditions.failures
        }
        episodes += degraded_episodes(history, findings, failed)
    verdicts, voted = [], []
    learnt = profiles_by_sensor(site.models.get(SectorRatio.name, ()))
    for index, found, sensor in _subjects(site.windows):
        if failure := conditions.failures.get((index, sensor)):
            verdicts.append(Verdict(found.window, sensor, "failed", failure))
        elif (index, sensor) in compared:
            verdicts.append(compared[index, sensor])
            continue
        else:
            verdicts.append(_without_comparison(found, sensor, learnt))
        voted.append(verdicts[-1])
    episodes += whole_window_episodes(voted)
    episodes.sort(key=lambda one: (one.file or "", one.start, one.sensor))
    return Judgement(verdicts, episodes, conditions.exclusions)


def _histories(site: SiteEvidence) -> Iterator[tuple[Sequence[int], History]]:
    """The continuous record against each of its baselines, and each standalone file alone."""
    models = site.models.get(SectorRatio.name, ())
    continuous = [index for index, found in enumerate(site.windows) if not found.window.standalone]
    alone = [[index] for index, found in enumerate(site.windows) if found.window.standalone]
    for indices in (continuous, *alone):
        windows = [site.windows[index] for index in indices]
        figures = [f for found in windows for f in found.figures.get(SectorRatio.name, ())]
        for baseline in sorted({f.details["baseline"] for f in figures if f.series}):
            replacements = site.replacements if indices is continuous else ()
            yield indices, History(windows, profiles_by_sensor(models, baseline), replacements)


def _subjects(windows: Sequence[WindowEvidence]) -> Iterator[tuple[int, WindowEvidence, str]]:
    seen: set[str] = set()
    for index, found in enumerate(windows):
        present = {sensor.name for sensor in found.window.sensors if sensor.kind == "anemometer"}
        if not found.window.standalone:
            present = seen = seen | present
        yield from ((index, found, sensor) for sensor in sorted(present))


def _verdict(
    history: History, window: int, sensor: int, finding: Finding, settings: VerdictSettings
) -> Verdict:
    info, name = history.windows[window], history.sensors[sensor]
    loss = wording.loss_interval(finding.residual_pct, finding.standard_error_pct)
    if finding.outcome == "degraded":
        spells = size_while_on(history, window, sensor, finding)
        reason = wording.describe(history, window, sensor, finding, spells)
        return Verdict(info, name, "degraded", reason, *loss)
    reason = wording.describe(history, window, sensor, finding, np.nan)
    if finding.outcome == "maybe_ice":
        return Verdict(info, name, "insufficient_data", reason)
    if not (finding.trusted & (history.sums[1, window, sensor] > 0)).any():
        return Verdict(info, name, "healthy", reason)
    if finding.standard_error_pct > settings.max_standard_error_pct:
        return Verdict(info, name, "insufficient_data", wording.TOO_NOISY)
    return Verdict(info, name, "healthy", reason, *loss)


def _without_comparison(found: WindowEvidence, sensor: str, learnt: Container[str]) -> Verdict:
    figures = found.figures.get(SectorRatio.name, ())
    if all(present.name != sensor for present in found.window.sensors):
        return Verdict(found.window, sensor, "insufficient_data", wording.ABSENT)
    has_baseline = sensor in learnt
    if found.window.standalone:
        # Files with other heights use the same names, so only the figures can tell.
        has_baseline = any("baseline" in figure.details for figure in figures)
    if has_baseline:
        return Verdict(found.window, sensor, "insufficient_data", wording.TOO_FEW_ROWS)
    because = "sector_ratio has no baseline for it" if figures else "sector_ratio is off"
    reason = wording.NO_BASELINE if figures else f"{because}, and no other method could judge it."
    undecided = Verdict(found.window, sensor, "insufficient_data", reason)
    return vote(found, sensor, because) or undecided
