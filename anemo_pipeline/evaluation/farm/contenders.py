"""The models that are compared, each fitted on healthy (row, turbine) speeds."""

from collections.abc import Callable, Iterator

import numpy as np

from anemo_pipeline.evaluation.farm.genetic_search import genetic_search
from anemo_pipeline.methods.zhou.diagnosis import (
    Diagnosis,
    Reconstructor,
    diagnose,
    residual_thresholds,
    with_stand_ins,
)
from anemo_pipeline.methods.zhou.group_model import ModelSettings
from anemo_pipeline.methods.zhou.training import train_group
from anemo_pipeline.record import FloatArray

Diagnoser = Callable[[FloatArray], Diagnosis]

_PCA_VARIANCE_SHARE = 0.95


def contenders(
    healthy_m_s: FloatArray, settings: ModelSettings
) -> Iterator[tuple[str, Diagnoser, dict[str, float]]]:
    """Each model's name, its diagnosis, and figures of its training.

    All but the last share one diagnosis, and the first three differ only in their start.
    """
    no_search = settings.search.model_copy(update={"iterations": 0})
    networks = {
        "AANN": train_group(healthy_m_s, settings.model_copy(update={"search": no_search})),
        "GA-AANN": train_group(healthy_m_s, settings, genetic_search),
        "RWSSA-AANN": train_group(healthy_m_s, settings),
    }
    for name, network in networks.items():
        training = {"epochs": network.epochs, "validation_rmse_m_s": network.validation_rmse_m_s}
        yield name, _isolating(network.reconstructor, healthy_m_s, settings.confidence), training

    yield (
        "PCA",
        _isolating(_principal_components(healthy_m_s), healthy_m_s, settings.confidence),
        {},
    )
    # A mapping that changes nothing leaves each unknown input at the mean of the known ones.
    plain_mean = Reconstructor(lambda rows: rows, np.zeros(healthy_m_s.shape[1]), 1.0)
    yield "mean of the others", _isolating(plain_mean, healthy_m_s, settings.confidence), {}

    printed = train_group(healthy_m_s, settings.model_copy(update={"input_noise_m_s": 0.0}))
    yield (
        "RWSSA-AANN as printed",
        _input_less_output(printed.reconstructor, healthy_m_s, settings.confidence),
        {},
    )


def _isolating(model: Reconstructor, healthy_m_s: FloatArray, confidence: float) -> Diagnoser:
    thresholds = model.thresholds(healthy_m_s, confidence)
    return lambda speeds: diagnose(model, speeds, ~np.isnan(speeds), thresholds)


def _input_less_output(
    model: Reconstructor, healthy_m_s: FloatArray, confidence: float
) -> Diagnoser:
    """One pass through the network, with the faulty reading among its inputs."""

    def outputs(speeds: FloatArray) -> FloatArray:
        inputs = with_stand_ins((speeds - model.centre_m_s) / model.scale_m_s, ~np.isnan(speeds))
        return model.mapping(inputs) * model.scale_m_s + model.centre_m_s

    thresholds = residual_thresholds(healthy_m_s - outputs(healthy_m_s), confidence)
    return lambda speeds: Diagnosis(outputs(speeds), np.abs(speeds - outputs(speeds)) > thresholds)


def _principal_components(healthy_m_s: FloatArray) -> Reconstructor:
    centre = np.nanmean(healthy_m_s, axis=0)
    centred = with_stand_ins(healthy_m_s - centre, ~np.isnan(healthy_m_s))
    _, singular, axes = np.linalg.svd(centred, full_matrices=False)
    explained = np.cumsum(singular**2)
    kept = axes[: np.searchsorted(explained, _PCA_VARIANCE_SHARE * explained[-1]) + 1]
    return Reconstructor(lambda rows: rows @ kept.T @ kept, centre, 1.0)
