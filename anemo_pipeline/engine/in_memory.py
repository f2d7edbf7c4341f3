"""The assets' steps with nothing stored, for trying one record many times over."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary, ref

from anemo_pipeline.errors import NotLoggerDataError
from anemo_pipeline.ingest import Reading, scan_site
from anemo_pipeline.ingest.site_files import read_together
from anemo_pipeline.methods import steps
from anemo_pipeline.methods.diagnosis.campaigns import States, follow, kinds_of
from anemo_pipeline.methods.diagnosis.unnamed_masts import UnnamedMasts
from anemo_pipeline.methods.ensemble.methods import Ensemble, SectorRatio
from anemo_pipeline.methods.ensemble.relations import figures_for
from anemo_pipeline.methods.evidence import Judgement, SiteEvidence, WindowEvidence
from anemo_pipeline.methods.masked_aann.method import MaskedAann
from anemo_pipeline.methods.method import Method
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.results import Figure, Label, Model, worst_labels
from anemo_pipeline.methods.verdict import judge_site
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import Record
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord, with_record
from anemo_pipeline.windows.training import gather_training, plan_training, window_loader

Models = Mapping[str, Sequence[Model]]

# By a window's evidence: what it was scored with, the windows before it, and the states after it.
_FOLLOWED: WeakKeyDictionary[WindowEvidence, tuple[object, list[ref[WindowEvidence]], States]] = (
    WeakKeyDictionary()
)


def read_site(folder: Path, settings: SiteSettings) -> tuple[SiteRecord, list[str]]:
    """A site's folder as one record, and a message for each file that was rejected."""
    site = scan_site(folder, settings.input)
    paths = {path.relative_to(folder.parent).as_posix(): path for path in site.files}
    found = read_together(paths, site.hints)
    readings = {name: one for name, one in found.items() if isinstance(one, Reading)}
    rejected = (one for one in found.values() if not isinstance(one, Reading | NotLoggerDataError))
    return SiteRecord.of_readings(readings, settings), list(map(str, rejected))


def fit_models(site: SiteRecord, only: Sequence[str] | None = None) -> Models:
    """The models of each method that is on, by method; or of some of them."""
    load = window_loader(site)
    return {
        method.name: steps.fit(method, gather_training(method, plan_training(method, site), load))
        for method in site.settings.active_methods()
        if not only or method.name in only
    }


def examine(
    window: Window, settings: SiteSettings, models: Models, record: Record | None = None
) -> WindowEvidence:
    """Take a window through every method. `record` stands in for its measurements, if given."""
    window, spells = with_record(window, record or window.record, settings.conditions)
    found = {
        method.name: score_window(method, window, models[method.name])
        for method in settings.active_methods()
        if method.groups(window.info.sensors)
    }
    figures = {name: figures for name, (figures, _) in found.items()}
    labels = {name: labels for name, (_, labels) in found.items()}
    return WindowEvidence(window.info, spells, figures, labels, lambda: window.record)


def score_window(
    method: AnyMethod, window: Window, models: Sequence[Model]
) -> tuple[list[Figure], list[Label]]:
    all_figures, labels = [], []
    for case in steps.cases(method, window.info):
        values = steps.kept_values(method, window, case)
        residuals = steps.model_residuals(method, case, values, models)
        weighted = steps.weighted_residuals(method, case, residuals)
        figures = steps.figures_of_merit(method, case, weighted, models)
        all_figures += figures
        labels += method.labels(case, figures)
    return all_figures, worst_labels(labels)


def judge(site: SiteRecord, models: Models, windows: Sequence[WindowEvidence]) -> Judgement:
    """Windows that were judged before, as the same objects, are not gone through again."""
    states = states_after(site, models, windows)
    if any(one.window.standalone and Ensemble.name not in one.figures for one in windows):
        windows = with_ensemble(site, models, windows)
    evidence = SiteEvidence(windows, site.replacements, site.header_changes)
    return judge_site(evidence, states, site.settings.verdicts)


def with_ensemble(
    site: SiteRecord, models: Models, windows: Sequence[WindowEvidence]
) -> list[WindowEvidence]:
    """With the figures and labels of `ensemble` and `sector_ratio`."""
    labellers = [one for one in site.settings.labellers() if not isinstance(one, Method)]
    states, trained_on = states_after(site, models, windows), {one.file for one in site.baseline}
    masts = UnnamedMasts([one for one in windows if one.window.file in trained_on], site.rules)
    completed = []
    for place, found in enumerate(windows if labellers else ()):
        if found.window.standalone:
            sums = [scored.sums] if (scored := masts.scored(found)) else []
        else:
            sums = [state.sums[place] for state in states.values()]
        figures, labels = dict(found.figures), dict(found.labels)
        for method in labellers:
            listed = partial(figures_for, method.name, sums)
            figures[method.name] = [f for c in steps.cases(method, found.window) for f in listed(c)]
            labels[method.name] = steps.labels(method, found.window, listed)
        completed.append(replace(found, figures=figures, labels=labels))
    return completed or list(windows)


def states_after(site: SiteRecord, models: Models, windows: Sequence[WindowEvidence]) -> States:
    """The detector's, after those of the windows that are of the continuous record."""
    record = [found for found in windows if not found.window.standalone]
    rules, members = site.rules, site.settings.members
    networks = models.get(MaskedAann.name, ())
    chain, recipe = [ref(found) for found in record], (rules, members, list(networks))
    states: States = {}
    for place, found in enumerate(record):
        held = _FOLLOWED.get(found)
        if held and held[:2] == (recipe, chain[:place]):
            states = held[2]
    if sorted(states) != kinds_of([found.window.sensors for found in record]):
        states = {}
    with_ratios = SectorRatio.name in members
    for later, _ in follow(record, rules, networks, with_ratios, states) if members else ():
        states = later
        count = len(next(iter(states.values())).sums)
        if count and record[count - 1].window.end >= rules.baseline_end:
            _FOLLOWED.setdefault(record[count - 1], (recipe, chain[: count - 1], states))
    return states
