"""Linear and kernel PCA in place of the network, as the paper proposes (section 8)."""

from collections.abc import Mapping

import numpy as np

from anemo_pipeline.record import FloatArray

Parameters = Mapping[str, FloatArray]


def fit_pca(training: FloatArray, components: int) -> dict[str, FloatArray]:
    centre = training.mean(axis=0)
    axes = np.linalg.svd(training - centre, full_matrices=False)[2][:components]
    return {"centre": centre, "axes": axes}


def reconstruct_pca(parameters: Parameters, inputs: FloatArray) -> FloatArray:
    centre, axes = parameters["centre"], parameters["axes"]
    return (inputs - centre) @ axes.T @ axes + centre


def fit_kernel_pca(
    training: FloatArray, components: int, gamma: float, ridge: float
) -> dict[str, FloatArray]:
    """With a Gaussian kernel on scaled speeds, and kernel ridge regression for the way back."""
    from sklearn.decomposition import KernelPCA

    centre = training.mean(axis=0)
    # The rows then lie at a mean squared distance of 1 from their centre.
    scale = np.array([max(float(np.sqrt(training.var(axis=0).sum())), 1e-6)])
    rows = (training - centre) / scale
    fitted = KernelPCA(
        components,
        kernel="rbf",
        gamma=gamma,
        alpha=ridge,
        fit_inverse_transform=True,
        eigen_solver="dense",
    ).fit(rows)
    return {
        "centre": centre,
        "scale": scale,
        "gamma": np.array([gamma]),
        "rows": rows,
        "kernel_means": _kernel(rows, rows, gamma).mean(axis=0),
        "projection": fitted.eigenvectors_
        / np.sqrt(np.where(fitted.eigenvalues_ > 0, fitted.eigenvalues_, np.inf)),
        "scores": fitted.X_transformed_fit_,
        "way_back": fitted.dual_coef_,
    }


def reconstruct_kernel_pca(parameters: Parameters, inputs: FloatArray) -> FloatArray:
    centre, scale, gamma = parameters["centre"], parameters["scale"], float(parameters["gamma"][0])
    kernel = _kernel((inputs - centre) / scale, parameters["rows"], gamma)
    kernel -= parameters["kernel_means"]
    scores = (kernel - kernel.mean(axis=1, keepdims=True)) @ parameters["projection"]
    return _kernel(scores, parameters["scores"], gamma) @ parameters["way_back"] * scale + centre


def _kernel(first: FloatArray, second: FloatArray, gamma: float) -> FloatArray:
    squared = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.exp(-gamma * squared))
