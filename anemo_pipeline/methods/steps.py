"""Run a method's steps on one case, with the rules for missing data that all methods share."""

from collections.abc import Callable, Mapping, Sequence

from anemo_pipeline.methods.method import Case, Labeller, Method, SettingsT, Training
from anemo_pipeline.methods.results import Figure, Label, Model, RowValues, Weighted, worst_labels
from anemo_pipeline.methods.window import Window, WindowInfo


def cases(method: Labeller[SettingsT], window: WindowInfo) -> list[Case]:
    return [Case(window, group) for group in method.groups(window.sensors)]


def kept_values(method: Method[SettingsT], window: Window, case: Case) -> RowValues:
    return method.normalized(window, case.group, method.filtered(window, case.group))


def fit(method: Method[SettingsT], training: Training) -> list[Model]:
    return method.fit(training) if training.baseline or training.scored else []


def models_in_force(models: Sequence[Model], window: WindowInfo) -> list[Model]:
    return [m for m in models if m.valid_from is None or m.valid_from < window.end]


def model_residuals(
    method: Method[SettingsT], case: Case, values: RowValues | None, models: Sequence[Model]
) -> Mapping[str, RowValues]:
    if values is None or not len(values):
        return {}
    residuals = method.model_residuals(case, values, models_in_force(models, case.window))
    return {model: rows for model, rows in residuals.items() if len(rows)}


def weighted_residuals(
    method: Method[SettingsT], case: Case, residuals: Mapping[str, RowValues]
) -> Weighted | None:
    weighted = method.weighted_residuals(case, residuals) if residuals else None
    return weighted if weighted is not None and len(weighted.residuals) else None


def figures_of_merit(
    method: Method[SettingsT], case: Case, weighted: Weighted | None, models: Sequence[Model]
) -> list[Figure]:
    if weighted is None:
        return [Figure(subject, float("nan"), 0) for subject in method.subjects(case.group)]
    return method.figures_of_merit(case, weighted, models_in_force(models, case.window))


def labels(
    method: Labeller[SettingsT], window: WindowInfo, figures: Callable[[Case], Sequence[Figure]]
) -> list[Label]:
    each = (method.labels(case, figures(case)) for case in cases(method, window))
    return worst_labels([label for found in each for label in found])
