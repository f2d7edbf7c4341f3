"""What both of the paper's methods share: features, and learning from the scored windows."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from anemo_pipeline.methods.cassity.distributions import percentage_difference
from anemo_pipeline.methods.chunks import window_long_chunks
from anemo_pipeline.methods.method import Case, Sample, Training
from anemo_pipeline.methods.results import Model
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray


class FeatureSettings(Options):
    min_difference_pct: PositiveFloat = 0.1
    """A Weibull distribution has no zeros, and two rounded speeds are often equal."""

    def difference_pct(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """The size of the percentage difference, which is what the Weibull fit describes."""
        return np.maximum(np.abs(percentage_difference(first, second)), self.min_difference_pct)


class LearningSettings(Options):
    scored_windows: PositiveInt = 15
    """A continuous record's first windows after the baseline. Fixed, so that the fit is final."""
    min_class_windows: int = Field(default=5, ge=3)
    min_samples: PositiveInt = 60

    def windows_to_learn_from(self, available: int, standalone: bool) -> int:
        if available < self.scored_windows:
            return 0
        return available if standalone else self.scored_windows


class WindowSettings(Options):
    min_samples: PositiveInt = 60


def population(case: Case) -> str:
    """What is learnt together: all files from unnamed masts, or one group of a known mast."""
    return "PHM-layout files" if case.window.standalone else case.group.name


def populations(
    training: Training, settings: LearningSettings
) -> dict[str, tuple[list[Sample], list[Sample]]]:
    """The baseline's five-day chunks and the scored ones, where there are enough of each."""
    found: dict[str, tuple[list[Sample], list[Sample]]] = {}
    for side, samples in enumerate((training.baseline, training.scored)):
        for chunk in window_long_chunks(samples, settings.min_samples):
            found.setdefault(population(chunk.case), ([], []))[side].append(chunk)
    return {
        name: sides
        for name, sides in found.items()
        if min(map(len, sides)) >= settings.min_class_windows
    }


def class_model(
    name: str,
    parameters: Mapping[str, FloatArray],
    baseline: Sequence[Sample],
    scored_windows: int,
    bad_windows: int,
) -> Model:
    return Model(
        name=name,
        sensors=max((chunk.case.group.names for chunk in baseline), key=len),
        parameters=parameters,
        structure="discriminant" if "bad_prior" in parameters else "first guess",
        training_rows=sum(len(chunk.values) for chunk in baseline),
        details={
            "good_windows": float(len(baseline)),
            "scored_windows": float(scored_windows),
            "bad_windows": float(bad_windows),
        },
    )
