"""Normal classes of Weibull parameters, and the discriminant between two (section 2.2)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from anemo_pipeline.record import FloatArray

ClassName = Literal["good", "bad"]
Parameters = Mapping[str, FloatArray]

# Keeps a class of identical points invertible.
_RIDGE = 1e-9


def fit_class(name: ClassName, features: FloatArray) -> dict[str, FloatArray]:
    """The mean and the covariance of (window, feature) points."""
    covariance = np.cov(features.T) + _RIDGE * np.eye(features.shape[1])
    return {f"{name}_mean": features.mean(axis=0), f"{name}_covariance": covariance}


def fit_bad_class(features: FloatArray, scored_windows: int) -> dict[str, FloatArray]:
    """With its prior: the share of the scored windows that the first guess put into it."""
    # The discriminant takes the logarithm of both priors, so neither may be zero.
    prior = min(len(features), scored_windows - 0.5) / scored_windows
    return {**fit_class("bad", features), "bad_prior": np.array([prior])}


def squared_distance(parameters: Parameters, name: ClassName, point: FloatArray) -> float:
    """Mahalanobis's, from the centre of a class."""
    offset = point - parameters[f"{name}_mean"]
    return float(offset @ np.linalg.solve(parameters[f"{name}_covariance"], offset))


def discriminants(parameters: Parameters, point: FloatArray) -> tuple[float, float]:
    """For the good class and the bad (equations 1 to 4). The greater one wins."""

    def discriminant(name: ClassName, prior: float) -> float:
        log_determinant = np.linalg.slogdet(parameters[f"{name}_covariance"])[1]
        distance = squared_distance(parameters, name, point)
        return float(np.log(prior) - (distance + log_determinant) / 2)

    bad_prior = float(parameters["bad_prior"][0])
    return discriminant("good", 1 - bad_prior), discriminant("bad", bad_prior)
