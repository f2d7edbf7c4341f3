"""Bring one site's store up to date. Sites share nothing, so they can run anywhere at once."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial

from msgspec.structs import replace

from anemo_pipeline.decisions.site import site_decisions
from anemo_pipeline.engine import gathering, inventory
from anemo_pipeline.engine.batch_workers import score_outdated
from anemo_pipeline.engine.changes import site_fingerprint
from anemo_pipeline.engine.discovery import SiteFiles, list_site
from anemo_pipeline.engine.ensemble import CHECKPOINT_KEY, FINDINGS_KEY, MODELS_KEYS, EnsembleScorer
from anemo_pipeline.engine.ensemble_worker import ensemble_alongside, is_worth_a_process
from anemo_pipeline.engine.plan import SiteScorer
from anemo_pipeline.engine.progress import Progress, no_progress
from anemo_pipeline.engine.request import Request, SiteResult
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.processes import one_thread
from anemo_pipeline.settings import FolderSettings
from anemo_pipeline.stages import handover, models, raw_files, verdicts
from anemo_pipeline.stages.shared import StoredSite, models_key
from anemo_pipeline.store.fingerprints import digest, fingerprint
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import NO_OUTPUT, Output, SiteState
from anemo_pipeline.store.review_files import check_not_lost, keep_version
from anemo_pipeline.store.site_store import SiteStore
from anemo_pipeline.store.tables import WINDOW_LEVEL
from anemo_pipeline.windows.site_record import SiteRecord
from anemo_pipeline.windows.training import WindowLoader, window_loader

_INVENTORY_KEY = "inventory"


def refresh_site(
    folder: DataFolder,
    defaults: FolderSettings,
    request: Request,
    known: SiteState,
    progress: Progress = no_progress,
    processes: int = 1,
) -> SiteResult:
    """A site that cannot be refreshed keeps its earlier results, and the result says why."""
    try:
        listed = list_site(folder, known.site, defaults)
        check_not_lost(folder, known.site, listed.review, known.review not in ("", digest(b"")))
        keep_version(folder, known.site, listed.review)
        with folder.site_lock(known.site), one_thread():
            store = SiteStore(folder, known.site)
            try:
                result = _refresh(store, listed, request, progress, processes)
            finally:
                store.save()
            read = {file: entry.stat for file, entry in store.manifest.files.items()}
            if request.complete and all(read.values()):
                result.state.fingerprint = site_fingerprint(
                    listed, read, store.fingerprint(result.state)
                )
            store.save_state(result.state)
    except AnemoError as error:
        return SiteResult(known, problem=str(error))
    except OSError as error:
        place = error.filename or folder.raw / known.site
        return SiteResult(known, problem=f"{place}: {error.strerror or error}.")
    except Exception as error:
        # A fault of ours in one site must not cost the night's results of all the others.
        logging.getLogger(__name__).exception("Scoring the site %r failed", known.site)
        return SiteResult(known, problem=f"{known.site}: could not be scored ({error!r}).")
    return result


def _refresh(
    store: SiteStore,
    listed: SiteFiles,
    request: Request,
    progress: Progress,
    processes: int,
) -> SiteResult:
    name, manifest = store.site, store.manifest
    reading = progress(f"{name}: reading", len(listed.paths))
    recomputed = {
        "raw_files": raw_files.refresh_raw_files(store, listed.paths, listed.hints, reading)
    }
    listed = _with_decisions(store, listed)
    site = StoredSite(store, listed.settings, listed.decisions)
    outputs, computed = _score(site, listed, request, progress, processes)
    recomputed |= computed
    # A partial run has not checked every output, and must not gather a damaged one.
    scored = {
        key: output for key, output in outputs.items() if request.complete or store.intact(output)
    }
    gathered = {relation: gathering.gather(store, relation, scored) for relation in WINDOW_LEVEL}
    _list_inventory(store, site, scored)
    findings = manifest.outputs.get(FINDINGS_KEY, NO_OUTPUT)
    if request.complete and verdicts.refresh_verdicts(store, site, gathered, findings):
        recomputed["verdicts"] = {name}
    if request.complete and handover.refresh_handover(site, gathered["windows"]):
        recomputed["handover"] = {name}
    site_keys = [_INVENTORY_KEY, verdicts.OUTPUT_KEY, *handover.OUTPUT_KEYS]
    site_keys += [
        *map(gathering.output_key, gathered),
        *(models_key(method.name) for method in site.settings.active_methods()),
        *MODELS_KEYS,
    ]
    stored = manifest.outputs
    of_site = {key: stored[key] for key in site_keys if key in stored and store.intact(stored[key])}
    of_files = {key: stored[key] for key in map(raw_files.output_key, manifest.files)}
    unshown = {key: stored[key] for key in stored.keys() & {CHECKPOINT_KEY}}
    manifest.outputs = of_files | scored | of_site | unshown
    state = replace(_state(store, site, of_site), review=digest(listed.review))
    return SiteResult(state, recomputed)


def _score(
    site: StoredSite, listed: SiteFiles, request: Request, progress: Progress, processes: int
) -> tuple[dict[str, Output], dict[str, set[str]]]:
    """Up to `labels`. Returns the windows' outputs, and what was recomputed by asset."""
    store, name = site.store, site.store.site
    learners = list(filter(models.learns, site.settings.active_methods()))
    learners = learners if request.includes("models") else []
    members = [method for method in learners if method.name in site.settings.members]
    fitting, load = progress(f"{name}: fitting", len(learners)), window_loader(site)
    fitted = _fit(site, members, load, fitting)
    alongside = request.complete and processes > 1 and is_worth_a_process(site)
    of_worker: dict[str, set[str]] = {}
    with ensemble_alongside(store, listed, of_worker) if alongside else nullcontext():
        fitted |= _fit(site, [one for one in learners if one not in members], load, fitting)
        del load
        scorer = SiteScorer(site, request)
        recomputed = score_outdated(scorer, listed, processes - alongside, progress)
        progress(f"{name}: running the ensemble", 1)
    ensemble = EnsembleScorer(site, request)
    ensemble.refresh()
    for asset, files in (*of_worker.items(), *ensemble.recomputed.items()):
        recomputed[asset] = recomputed.get(asset, set()) | files
    if fitted:
        recomputed["models"] = {name}
    return scorer.outputs() | ensemble.outputs(), recomputed


def _with_decisions(store: SiteStore, listed: SiteFiles) -> SiteFiles:
    files = store.manifest.files
    ignored = {file: listed.paths[file] for file in files if files[file].status == "ignored"}
    if not (listed.review or ignored):
        return listed
    read = store.manifest.coverage()
    sensors = sorted({one.name for file in read for one in raw_files.sensors_of(store, file)})
    day_first = listed.settings.input.day_first
    stretches = store.manifest.stretches()
    decisions = site_decisions(store.site, listed.review, ignored, sensors, day_first, stretches)
    return dataclasses.replace(listed, decisions=decisions)


def _fit(
    site: StoredSite, learners: Iterable[AnyMethod], load: WindowLoader, advance: Callable[[], None]
) -> bool:
    fitted = False
    for method in learners:
        fitted |= models.refresh_models(site, method, load)
        advance()
    return fitted


def _list_inventory(store: SiteStore, site: SiteRecord, scored: Mapping[str, Output]) -> None:
    overruled: Counter[str] = Counter()
    for output in scored.values():
        if "windows" in output.parts:
            overruled.update(output.summary)
    read = {file: entry.versions["raw_files"] for file, entry in store.manifest.files.items()}
    inputs = fingerprint(inventory.VERSION, read, site.baseline, overruled)
    store.ensure(_INVENTORY_KEY, inputs, partial(inventory.compute, store, site, overruled))


def _state(store: SiteStore, site: SiteRecord, of_site: Mapping[str, Output]) -> SiteState:
    files = store.manifest.files
    record = [slot for slot in site.slots if not slot.standalone]
    return replace(
        store.state(of_site),
        versions={
            asset: fingerprint(
                [o.fingerprint for key, o in of_site.items() if key.startswith(asset)]
            )
            for asset in ("models", "verdicts")
        }
        | {
            "handover": fingerprint(
                [of_site.get(key, NO_OUTPUT).digest for key in handover.OUTPUT_KEYS]
            )
        },
        files=sorted(files),
        ignored=sorted(file for file, entry in files.items() if entry.status == "ignored"),
        rejected={f: e.message or f for f, e in sorted(files.items()) if e.status == "rejected"},
        last_second=int(record[-1].last_time.astype(int)) if record else None,
        quiet_after_days=site.settings.quiet_after_days,
        caption=site.settings.caption,
    )
