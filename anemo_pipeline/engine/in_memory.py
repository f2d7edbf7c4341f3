"""The assets' steps with nothing stored, for trying one record many times over."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from weakref import WeakKeyDictionary, ref

from anemo_pipeline.errors import NotLoggerDataError
from anemo_pipeline.ingest import Reading, scan_site
from anemo_pipeline.ingest.site_files import read_together
from anemo_pipeline.methods import steps
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.evidence import Judgement, SiteEvidence, WindowEvidence
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.results import Figure, Label, Model, worst_labels
from anemo_pipeline.methods.verdict import WEIGHED_METHOD, Courses, follow, judge_site
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import Record
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord, with_record
from anemo_pipeline.windows.training import gather_training, plan_training, window_loader

Models = Mapping[str, Sequence[Model]]

# By a window's evidence: the rules, the windows before it, and the courses after it.
_FOLLOWED: WeakKeyDictionary[WindowEvidence, tuple[Rules, list[ref[WindowEvidence]], Courses]] = (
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


def fit_models(site: SiteRecord) -> Models:
    """The models of each method that is on, by method."""
    load = window_loader(site)
    return {
        method.name: steps.fit(method, gather_training(method, plan_training(method, site), load))
        for method in site.settings.active_methods()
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
    record = [found for found in windows if not found.window.standalone]
    courses = _courses(record, site.rules) if WEIGHED_METHOD in site.settings.methods else {}
    evidence = SiteEvidence(windows, models, site.replacements, site.header_changes)
    return judge_site(evidence, courses, site.settings.verdicts)


def _courses(record: Sequence[WindowEvidence], rules: Rules) -> Courses:
    chain = [ref(found) for found in record]
    courses: Courses = {}
    for place, found in enumerate(record):
        held = _FOLLOWED.get(found)
        if held and held[:2] == (rules, chain[:place]):
            courses = held[2]
    for count, later in follow(record, rules, courses):
        courses = later
        if count and record[count - 1].window.end >= rules.baseline_end:
            _FOLLOWED.setdefault(record[count - 1], (rules, chain[: count - 1], courses))
    return courses
