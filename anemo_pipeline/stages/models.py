"""The `models` asset: what each method learns from a site's baseline, stored as plain numbers."""

import hashlib
from dataclasses import replace

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.method import Method, Training
from anemo_pipeline.methods.registry import AnyLabeller, AnyMethod
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.stages.shared import StoredSite, models_key
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.window_values import (
    model_row,
    small_table,
)
from anemo_pipeline.windows.training import WindowLoader, gather_training, plan_training

VERSION = 1


def section(method: AnyLabeller, asset: str) -> object:
    """All of a method that a step's result depends on: its code and its own settings."""
    return method.name, method.version, getattr(method.settings, asset, None)


def learns(method: AnyMethod) -> bool:
    return type(method).fit is not Method.fit


def refresh_models(site: StoredSite, method: AnyMethod, load: WindowLoader) -> bool:
    """Fit the method if what it learns from has changed. Returns whether it was fitted.

    Where the files behind its windows differ, the rows themselves are compared, since a file
    that grows past the baseline changes none of them.
    """
    store, plan = site.store, plan_training(method, site)
    key, manifest = models_key(method.name), store.manifest
    sections = [section(method, asset) for asset in ("filtered", "normalized", "models")]
    source = fingerprint(VERSION, sections, plan, site.describe_rows(plan.slots()))
    stored = manifest.outputs.get(key)
    if stored and manifest.training_sources.get(method.name) == source and store.intact(stored):
        return False
    training = gather_training(method, plan, load)

    def fit() -> Product:
        origin = {"site": store.site, "method": method.name}
        models = steps.fit(method, training)
        return Product({"models": small_table("models", (origin | model_row(m) for m in models))})

    inputs = fingerprint(VERSION, section(method, "models"), _training_digest(training))
    _, fitted = store.ensure(key, inputs, fit)
    manifest.training_sources[method.name] = source
    return fitted and bool(training.baseline or (stored and stored.parts))


def _training_digest(training: Training) -> str:
    content = hashlib.sha256()
    renewed = [((one.sensor, one.time), one.samples) for one in training.renewals]
    for role, samples in [("baseline", training.baseline), ("scored", training.scored), *renewed]:
        content.update(repr(role).encode())
        for sample in samples:
            values = sample.values
            described = sample.part, _unowned(sample.case.window), sample.case.group, values.sensors
            content.update(repr((described, list(values.columns))).encode())
            for array in (values.rows.times, *values.columns.values()):
                content.update(array.tobytes())
    return content.hexdigest()


def _unowned(window: WindowInfo) -> WindowInfo:
    """Which file a window of a continuous record belongs to changes nothing that is learned."""
    return window if window.standalone else replace(window, file="")
