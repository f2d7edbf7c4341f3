"""The simulated challenge: Anemo beside a script (A) and textbook Dagster (B)."""

import random
import shutil
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from anemo_pipeline.engine import in_memory
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.evaluation.challenge import write_corpus
from anemo_pipeline.methods.method import Training
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.siegel.network import split_rows
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.windows.training import gather_training, plan_training, window_loader
from benchmarks.measuring import (
    Measure,
    anemo,
    in_own_process,
    paired,
    print_row,
    python,
    stopwatch,
)

SIEGEL = ["aann", "paired_difference"]
SETTINGS = SiteSettings(methods=tuple(SIEGEL))
SIEGEL_ONLY = f"methods = {SIEGEL}"
TEXTBOOK_SAMPLE = 12


def run(scratch: Path, repeats: int, share: float) -> None:
    """Whole commands, as a user starts them, against the whole script."""
    site = _write(scratch, share)
    settings = scratch / "site.toml"
    settings.write_text(SIEGEL_ONLY)
    files = sorted(site.iterdir())
    script, scored, loaded = paired(
        repeats,
        partial(python, "benchmarks/paper_script.py", site),
        partial(anemo, "score", *files, "--settings", settings, "--format", "csv"),
        partial(_first_load, site, SIEGEL_ONLY),
    )
    script.result = {name: labels for name, *labels in map(str.split, script.result.splitlines())}
    print_row(f"train, and score {len(files)} files: A", script, _agreement(script, loaded))
    print_row("the same: `anemo score`", scored, f"A takes {_times(script, scored)}")
    print_row("the same: `anemo run`", loaded, f"A takes {_times(script, loaded)}")


def run_parts(scratch: Path, repeats: int, share: float) -> None:
    """Training alone against the script's, and a first load against textbook Dagster's."""
    site = _write(scratch, share)
    paths = sorted(site.iterdir())
    models = in_own_process(_train_with_anemo, site).result
    ours, script = paired(
        repeats,
        partial(in_own_process, _train_with_anemo, site),
        partial(in_own_process, _train_with_script, site, models),
    )
    errors = np.mean([model.validation_rmse_m_s for model in models])
    print_row(f"train {len(models)} AANNs: Anemo", ours, f"validation error {errors:.4f} m/s")
    print_row("the same: A", script, f"{np.mean(script.result):.4f} m/s; {_times(script, ours)}")

    (ours,) = paired(repeats, partial(_first_load, site, SIEGEL_ONLY))
    # B's tables cannot tell a file with no kept rows from a missing one.
    usable = [path for path in paths if "insufficient_data" not in ours.result[path.name]]
    sample = random.Random(0).sample(usable, min(TEXTBOOK_SAMPLE, len(usable)))
    events = len(paths) * len(FILE_ASSETS)
    textbook, floor = paired(
        repeats,
        partial(in_own_process, _load_with_textbook, sample, models, len(paths)),
        partial(in_own_process, _report_bare_events, events),
    )
    print_row("first load through Dagster: Anemo", ours, "training, verdicts and report included")
    agreed = f"{_times(textbook, ours)}; {_agreement(textbook, ours)}"
    print_row(f"the same: B, scaled up from {len(sample)} files", textbook, agreed)
    print_row(f"floor: {events} bare Dagster events, scaled up from 500", floor)


def _write(scratch: Path, share: float) -> Path:
    root = Path(tempfile.mkdtemp(dir=scratch), "corpus")
    write_corpus(root, 1000, round(420 * share), round(255 * share))
    (site,) = (root / "raw").iterdir()
    return site


def _times(theirs: Measure, ours: Measure) -> str:
    return f"{theirs.seconds / ours.seconds:.1f} times Anemo's"


def _agreement(theirs: Measure, ours: Measure) -> str:
    pairs = [
        pair for f, them in theirs.result.items() for pair in zip(them, ours.result[f], strict=True)
    ]
    return f"{sum(a == b for a, b in pairs)} of {len(pairs)} labels equal"


def _training(site: Path) -> tuple[AnyMethod, Training]:
    record, _ = in_memory.read_site(site, SETTINGS)
    method = SETTINGS.method("aann")
    return method, gather_training(method, plan_training(method, record), window_loader(record))


def _train_with_anemo(site: Path) -> Measure:
    import torch  # noqa: F401 (neither side is timed for importing it)

    method, training = _training(site)
    with stopwatch() as measure:
        measure.result = method.fit(training)
    return measure


def _train_with_script(site: Path, models: Sequence[Model]) -> Measure:
    """On the same rows and split. It may stop as soon as it equals Anemo's validation error."""
    from benchmarks import paper_script

    method, training = _training(site)
    tables = [np.hstack(list(sample.values.columns.values())) for sample in training.baseline]
    splits = [
        [table[rows] for rows in split_rows(len(table), method.settings.models)] for table in tables
    ]
    # The first optimizer of a process imports much of torch.
    paper_script.train(*splits[0], good_enough_m_s=np.inf)
    with stopwatch() as measure:
        measure.result = [
            paper_script.train(*split, model.validation_rmse_m_s)[1]
            for split, model in zip(splits, models, strict=True)
        ]
    return measure


def _in_torch(models: Sequence[Model]) -> list[Any]:
    """Anemo's weights in the script's layers, so that both sides score with the same models."""
    import torch

    from benchmarks import paper_script

    networks = []
    for model in models:
        stored = model.parameters
        layers = paper_script.new_layers(len(stored["centre"]))
        for n, layer in enumerate(one for one in layers if isinstance(one, torch.nn.Linear)):
            weights = {"weight": stored[f"weight_{n}"].T, "bias": stored[f"bias_{n}"]}
            layer.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        networks.append(paper_script.Network(layers, stored["centre"], float(stored["scale"][0])))
    return networks


def _first_load(site: Path, settings: str) -> Measure:
    import dagster as dg

    from anemo_pipeline.defs.instance import open_instance

    with tempfile.TemporaryDirectory(dir=site.parents[2]) as root:
        folder = DataFolder(root)
        shutil.copytree(site, folder.raw / site.name)
        folder.settings_file.write_text(settings)
        measure = anemo("run", "--json", "--data", root)
        with open_instance(folder) as instance:
            shown = {len(instance.get_materialized_partitions(dg.AssetKey(a))) for a in FILE_ASSETS}
        assert shown == {len(list(site.iterdir()))}, "not every partition shows as materialized"
        statuses = """SELECT parse_filename(file), list(status ORDER BY sensor) FROM labels
            WHERE method IN ? GROUP BY file"""
        measure.result = dict(query(folder, statuses, [SIEGEL]).rows)
    return measure


def _load_with_textbook(sample: Sequence[Path], models: Sequence[Model], files: int) -> Measure:
    """Its set-up is timed on one file and counted once. Its training is not counted at all."""
    from benchmarks.textbook_dagster import materialize_each

    networks, runs = _in_torch(models), []
    for paths in (sample[:1], sample[:1], sample):
        with tempfile.TemporaryDirectory(dir=paths[0].parents[3]) as home, stopwatch() as measure:
            measure.result = materialize_each(paths, networks, Path(home))
        runs.append(measure.seconds)
    _, one, many = runs
    measure.seconds = one + (many - one) / (len(sample) - 1) * (files - 1)
    return measure


def _report_bare_events(count: int) -> Measure:
    import dagster as dg

    with tempfile.TemporaryDirectory() as home, dg.DagsterInstance.local_temp(home) as instance:
        instance.report_runless_asset_event(dg.AssetMaterialization("asset"))
        with stopwatch() as measure:
            for n in range(500):
                instance.report_runless_asset_event(
                    dg.AssetMaterialization("asset", partition=str(n))
                )
    measure.seconds *= count / 500
    return measure
