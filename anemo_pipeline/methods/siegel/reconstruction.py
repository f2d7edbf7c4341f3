"""The choice of model that reconstructs an array's speeds."""

from typing import Literal

from pydantic import Field, PositiveFloat

from anemo_pipeline.methods.siegel import components, network
from anemo_pipeline.record import FloatArray

RECONSTRUCT = {
    "network": network.reconstruct,
    "pca": components.reconstruct_pca,
    "kernel_pca": components.reconstruct_kernel_pca,
}


class ModelSettings(network.NetworkSettings):
    """Both kinds of PCA keep as many components as the network's bottleneck has nodes."""

    kind: Literal["network", "pca", "kernel_pca"] = "network"
    kernel_gamma: PositiveFloat = 0.01
    kernel_ridge: float = Field(default=1e-7, ge=1e-10)
    # Kernel PCA keeps its training rows, and its cost grows with their cube.
    kernel_rows: int = Field(default=400, ge=10, le=5000)


def fit_reconstruction(
    training: FloatArray, validation: FloatArray, settings: ModelSettings
) -> tuple[dict[str, FloatArray], str]:
    """The parameters, and the structure in a word. `training` is in random order."""
    sizes = network.layer_sizes(training.shape[1], settings.bottleneck_nodes)
    if settings.kind == "network":
        return network.train_network(training, validation, settings), "-".join(map(str, sizes))
    inputs, _, kept, *_ = sizes
    structure = f"{settings.kind} {inputs}-{kept}-{inputs}"
    if settings.kind == "pca":
        return components.fit_pca(training, kept), structure
    rows = training[: settings.kernel_rows]
    gamma, ridge = settings.kernel_gamma, settings.kernel_ridge
    return components.fit_kernel_pca(rows, kept, gamma, ridge), structure
