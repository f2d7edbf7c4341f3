"""The `models` asset: what each method learns from a site's baseline, stored as plain numbers."""

import hashlib
from dataclasses import replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.method import Method, Training
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.stages.stored_site import StoredSite
from anemo_pipeline.stages.training import WindowLoader, gather_training, plan_training
from anemo_pipeline.stages.window_tables import Row, moment, number, read_numbers, small_table
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.manifest import NO_OUTPUT
from anemo_pipeline.store.site_store import Product, SiteStore

VERSION = 1


def output_key(method: str) -> str:
    return f"models/{method}"


def section(method: AnyMethod, asset: str) -> object:
    """All of a method that a step's result depends on: its code and its own settings."""
    return method.name, method.version, getattr(method.settings, asset, None)


class FittedModels:
    """One method's stored models, read only when they are needed."""

    def __init__(self, store: SiteStore, method: str) -> None:
        self._store = store
        self._output = store.manifest.outputs.get(output_key(method), NO_OUTPUT)
        self.digest = self._output.digest

    @cached_property
    def all(self) -> list[Model]:
        return [_read_model(row) for row in self._store.read(self._output, "models").to_pylist()]

    def digest_until(self, end: np.datetime64) -> str:
        """Names the models in force, so that a sensor's new baseline leaves its past alone."""
        return combine(*(one for since, one in self._digests if since is None or since < end))

    @cached_property
    def _digests(self) -> list[tuple[np.datetime64 | None, str]]:
        return [(model.valid_from, fingerprint(_model_row(model))) for model in self.all]


def learns(method: AnyMethod) -> bool:
    return type(method).fit is not Method.fit


def refresh_models(site: StoredSite, method: AnyMethod, load: WindowLoader) -> bool:
    """Fit the method if what it learns from has changed. Returns whether it was fitted.

    Where the files behind its windows differ, the rows themselves are compared, since a file
    that grows past the baseline changes none of them.
    """
    store, plan = site.store, plan_training(method, site)
    key, manifest = output_key(method.name), store.manifest
    sections = [section(method, asset) for asset in ("filtered", "normalized", "models")]
    source = fingerprint(VERSION, sections, plan, site.describe_rows(plan.slots()))
    stored = manifest.outputs.get(key)
    if stored and manifest.training_sources.get(method.name) == source and store.intact(stored):
        return False
    training = gather_training(method, plan, load)

    def fit() -> Product:
        origin = {"site": store.site, "method": method.name}
        models = steps.fit(method, training)
        return Product({"models": small_table("models", (origin | _model_row(m) for m in models))})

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


def _model_row(model: Model) -> dict[str, object]:
    arrays = {name: np.asarray(array, dtype=float) for name, array in model.parameters.items()}
    return vars(model) | {
        "model": model.name,
        "parameters": {name: array.ravel().tolist() for name, array in arrays.items()},
        "shapes": {name: array.shape for name, array in arrays.items()},
    }


def _read_model(row: Row) -> Model:
    shapes = dict(row["shapes"])
    return Model(
        name=row["model"],
        sensors=tuple(row["sensors"]),
        parameters={
            name: np.array(values, dtype=float).reshape(shapes[name])
            for name, values in row["parameters"]
        },
        structure=row["structure"],
        training_rows=row["training_rows"],
        validation_rmse_m_s=number(row["validation_rmse_m_s"]),
        details=read_numbers(row["details"]),
        notes=dict(row["notes"]),
        valid_from=moment(row["valid_from"]) if row["valid_from"] else None,
        warning=row["warning"],
    )
