"""Learn banks of networks from baselines, and their noise from the days that each left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from anemo_pipeline.methods.common.statistics import TINY, median_of_known
from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.methods.masked_aann.encoding import Encoding, Scene
from anemo_pipeline.methods.masked_aann.network import Inputs, first_weights
from anemo_pipeline.methods.masked_aann.residuals import Summary
from anemo_pipeline.methods.masked_aann.settings import ModelSettings
from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.window import WINDOW_DAYS
from anemo_pipeline.record import FloatArray, IntArray, Sensor

_MOST_ROWS = 20_000
_ROWS_PER_STEP = 8
_LEAST_STEPS = 200
# Ice that slows a cup must not be learnt, but a baseline in winter has little else.
_LEAST_WARM_SHARE = 0.3
_CHECKED_ROWS = 1500
_LEAST_CHECKED_ROWS = 10
# A sensor's few left-out windows are joined by so many of the usual noise.
_PRIOR_WINDOWS, _USUAL_WEATHER = 12, 0.55
_WILD = 3.0
_SEASON_DAYS = 90
_GROUND_DRIFT_AT_10_M_PCT = 0.8


@dataclass(frozen=True, eq=False)
class Lesson:
    """What one bank learns from."""

    name: str
    values: RowValues
    sensors: tuple[Sensor, ...]
    vanes: Model
    dated: bool

    @property
    def cups(self) -> tuple[str, ...]:
        return tuple(sensor.name for sensor in self.sensors)

    @property
    def width(self) -> int:
        powers = (self.values.of("standard_power_kw", cup) for cup in self.cups)
        return len(self.cups) * (2 if any(np.isfinite(power).any() for power in powers) else 1)


class _Course(NamedTuple):
    """A lesson as numbers. `folds` has, for each row, the network that must not see it."""

    encoding: Encoding
    scene: Scene
    folds: IntArray


def fit_banks(lessons: Sequence[Lesson], settings: ModelSettings) -> list[list[Model]]:
    """Each lesson's networks; none where its sensors were compared on too few days."""
    width, count = max((lesson.width for lesson in lessons), default=0), settings.networks
    courses = {}
    for lesson in lessons:
        encoding = Encoding.learn(lesson.values, lesson.cups, lesson.vanes, width)
        scene = _teachable(encoding.scene(lesson.values, lesson.dated))
        days, places = np.unique(scene.days, return_inverse=True)
        if len(days) >= count:
            courses[lesson] = _Course(encoding, scene, places * count // len(days))
    weights = _train(list(courses.values()), settings) if courses else {}
    fitted = {}
    for place, (lesson, (encoding, scene, folds)) in enumerate(courses.items()):
        own = {
            name: all_banks[place * count : (place + 1) * count].astype(np.float32)
            for name, all_banks in weights.items()
        }
        left_out = np.array([scene.seconds[folds == fold][[0, -1]] for fold in range(count)], float)
        bank = Bank(encoding, own, settings.min_speed_m_s, np.ones((3, width)), left_out)
        fitted[lesson] = _checked_models(lesson, bank, scene, folds, settings)
    return [fitted.get(lesson, []) for lesson in lessons]


def _teachable(scene: Scene) -> Scene:
    compared = scene.inputs.known.sum(axis=1) >= 2
    warm = compared & ~(scene.cold == 1).any(axis=1)
    rows = np.flatnonzero(warm if warm.sum() >= _LEAST_WARM_SHARE * compared.sum() else compared)
    return scene.take(rows[:: 1 + len(rows) // _MOST_ROWS])


def _train(courses: Sequence[_Course], settings: ModelSettings) -> dict[str, FloatArray]:
    from anemo_pipeline.methods.masked_aann.training import train

    random = np.random.default_rng(settings.seed)
    starts, rows, first_row = [], [], 0
    for _, scene, folds in courses:
        starts.append(first_weights(scene.inputs, settings.layers, settings.networks, random))
        rows += [first_row + np.flatnonzero(folds != fold) for fold in range(settings.networks)]
        first_row += len(folds)
    start = {name: np.concatenate([one[name] for one in starts]) for name in starts[0]}
    inputs = Inputs(*map(np.concatenate, zip(*(one.scene.inputs for one in courses), strict=True)))
    cups = np.repeat([len(one.encoding.cups) for one in courses], settings.networks)
    wanted = max(_LEAST_STEPS, *(len(one.folds) // _ROWS_PER_STEP for one in courses))
    return train(start, inputs, rows, cups, min(wanted, settings.max_steps), random)


def _checked_models(
    lesson: Lesson, bank: Bank, scene: Scene, folds: IntArray, settings: ModelSettings
) -> list[Model]:
    members, cups = list(range(scene.speeds_m_s.shape[1])), slice(len(lesson.cups))
    windows, errors_m_s = [], []
    for fold in range(settings.networks):
        unseen = scene.take(np.flatnonzero(folds == fold)).thinned(_CHECKED_ROWS)
        found = bank.only(fold).each_hidden(unseen, members).fused()
        misses = (unseen.speeds_m_s - found.reconstructed_m_s)[:, cups]
        misses = misses[np.isfinite(misses)]
        errors_m_s.append(float(np.sqrt(np.mean(misses**2))) if len(misses) else np.nan)
        days = np.unique(unseen.days)
        for first in days[: max(len(days) - WINDOW_DAYS, 0) + 1]:
            rows = (unseen.days >= first) & (unseen.days < first + WINDOW_DAYS)
            part = replace(found, **{name: array[rows] for name, array in vars(found).items()})
            windows.append(Summary.of(part, unseen.days[rows]))
    noise = _noise(windows, len(np.unique(scene.days)), settings)
    noise[-1, cups] = np.hypot(noise[-1, cups], _ground_drift_pct(lesson.sensors))
    bank = replace(bank, noise=noise)
    sizes = (len(bank.weights["weight_0"][0]), *settings.layers, 2 * len(members))
    return [
        Model(
            name=f"{lesson.name}, network {fold + 1}",
            sensors=lesson.cups,
            parameters=bank.parameters(fold),
            structure="-".join(map(str, sizes)),
            training_rows=int((folds != fold).sum()),
            validation_rmse_m_s=errors_m_s[fold],
            details={"min_speed_m_s": settings.min_speed_m_s},
            notes={"bank": lesson.name, "vanes": lesson.vanes.name},
        )
        for fold in range(settings.networks)
    ]


def _noise(windows: Sequence[Summary], days: int, settings: ModelSettings) -> FloatArray:
    """From left-out windows, which start a day apart. A short baseline has met less weather."""
    counted = np.array([one.rows >= _LEAST_CHECKED_ROWS for one in windows])
    scores = np.array([w.residual_pct / (w.weather_pct * w.widening + TINY) for w in windows])
    # A few days of ice or of a fault in the baseline must not blunt the rest of the record.
    usual = np.nan_to_num(median_of_known(np.where(counted, np.abs(scores), np.nan).T))
    squares = (np.minimum(np.abs(scores), _WILD * usual) ** 2 * counted).sum(axis=0) / WINDOW_DAYS
    weather = np.sqrt(
        (squares + _PRIOR_WINDOWS * _USUAL_WEATHER**2)
        / (counted.sum(axis=0) / WINDOW_DAYS + _PRIOR_WINDOWS)
    )
    unmet = np.full_like(weather, max(_SEASON_DAYS / days, 1) ** 0.4)
    return np.array(
        [weather, settings.season_allowance * unmet, settings.calibration_drift_pct * unmet]
    )


def _ground_drift_pct(cups: Sequence[Sensor]) -> FloatArray:
    """Grass, crops and snow change the wind near the ground. A partner sees the same change."""
    heights = np.array([cup.height_m or np.inf for cup in cups])
    alone = (heights == heights[:, None]).sum(axis=0) == 1
    return np.asarray(alone * _GROUND_DRIFT_AT_10_M_PCT * (10 / heights.clip(1)) ** 1.5)
