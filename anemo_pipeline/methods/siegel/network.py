"""The auto-associative network (section 5.2): its size, its training and its output."""

from collections.abc import Mapping
from itertools import islice

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from anemo_pipeline.methods.networks.early_stopping import stop_early
from anemo_pipeline.methods.networks.structure import Structure, Transfer
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray

_TRANSFERS: tuple[Transfer, ...] = ("tansig", "linear", "tansig", "linear")
_MIN_GAIN = 0.01
_INITIAL_DAMPING = 1.0
# Of a component with unit variance: enough for tanh to bend, too little to saturate it.
_GAIN = 0.3


class NetworkSettings(Options):
    seed: NonNegativeInt = 0
    training_share: float = Field(default=0.7, gt=0, lt=1)
    bottleneck_nodes: PositiveInt = 3
    mapping_nodes: PositiveInt | None = None
    """Of the layers on either side of the bottleneck. By default they follow the input count."""
    max_iterations: PositiveInt = 50
    patience: PositiveInt = 5
    """Iterations that together gain under 1 % on the validation rows, after which training
    stops."""
    min_training_rows: int = Field(default=200, ge=10)
    """Fewer rows than this cannot pin down a network of 70 to 250 parameters."""


def layer_sizes(
    inputs: int, bottleneck_nodes: int = 3, mapping_nodes: int | None = None
) -> tuple[int, ...]:
    """The paper's 9-5-3-5-9 and 12-7-3-7-12, and the same line for any other input count.

    The bottleneck is at most half of the inputs, or it would pass a fault straight through.
    """
    bottleneck = max(1, min(bottleneck_nodes, inputs // 2))
    mapping = max(bottleneck + 1, mapping_nodes or 2 * inputs // 3 - 1)
    return inputs, mapping, bottleneck, mapping, inputs


def reconstruct(parameters: Mapping[str, FloatArray], inputs: FloatArray) -> FloatArray:
    """What the network makes of (row, input) speeds. In numpy, so scoring never loads torch."""
    centre, scale = parameters["centre"], parameters["scale"]
    layers = [
        np.concatenate([parameters[f"weight_{n}"], parameters[f"bias_{n}"][None]]).T
        for n in range(4)
    ]
    structure = Structure((len(centre), *map(len, layers)), _TRANSFERS)
    weights = np.concatenate(layers, axis=None)
    return structure.outputs(weights, (inputs - centre) / scale) * scale + centre


def split_rows(row_count: int, settings: NetworkSettings) -> list[np.ndarray]:
    """The training rows and the validation rows, drawn at random."""
    order = np.random.default_rng(settings.seed).permutation(row_count)
    cut = min(max(1, round(settings.training_share * row_count)), row_count - 1)
    return np.split(order, [cut])


def train_network(
    training: FloatArray, validation: FloatArray, settings: NetworkSettings
) -> dict[str, FloatArray]:
    """Fit by Levenberg-Marquardt, and keep the weights that did best on the validation rows."""
    from anemo_pipeline.methods.networks.levenberg_marquardt import descend

    centre = training.mean(axis=0)
    # One scale for all inputs, so that the loss is the squared error in m/s that weights models.
    scale = np.array([max(float((training - centre).std()), 1e-6)])
    train, check = ((rows - centre) / scale for rows in (training, validation))
    sizes = layer_sizes(len(centre), settings.bottleneck_nodes, settings.mapping_nodes)
    structure = Structure(sizes, _TRANSFERS)
    start = _initial_weights(structure, train, settings.seed)
    best = stop_early(
        start,
        islice(descend(structure, start, train, train, _INITIAL_DAMPING), settings.max_iterations),
        lambda weights: float(np.mean((structure.outputs(weights, check) - check) ** 2)),
        settings.patience,
        _MIN_GAIN,
    )
    parameters = {"centre": centre, "scale": scale}
    for n, layer in enumerate(structure.layers(best.weights)):
        parameters |= {f"weight_{n}": layer[:, :-1].T.copy(), f"bias_{n}": layer[:, -1].copy()}
    return parameters


def _initial_weights(structure: Structure, scaled: FloatArray, seed: int) -> FloatArray:
    """Linear PCA, which the network generalises, with random weights on the spare nodes.

    From a wholly random start most of the training goes into finding that same solution.
    """
    bottleneck = structure.sizes[2]
    _, singular, components = np.linalg.svd(scaled, full_matrices=False)
    spreads = np.maximum(singular[:bottleneck, None] / np.sqrt(len(scaled)), 1e-3)
    random = np.random.default_rng(seed)
    weights = np.zeros(structure.parameter_count)
    mapping, neck, demapping, output = structure.layers(weights)
    mapping[:, :-1] = random.normal(0, _GAIN, mapping[:, :-1].shape)
    mapping[:bottleneck, :-1] = _GAIN * components[:bottleneck] / spreads
    neck[:, :bottleneck] = np.eye(bottleneck) / _GAIN
    demapping[:] = random.normal(0, _GAIN, demapping.shape)
    demapping[:bottleneck] = _GAIN * np.eye(bottleneck, bottleneck + 1)
    # The output layer is linear, so least squares gives its best weights at once.
    hidden = Structure(structure.sizes[:-1], _TRANSFERS[:-1]).outputs(weights, scaled)
    output[:] = np.linalg.lstsq(np.column_stack([hidden, np.ones(len(hidden))]), scaled, 1e-3)[0].T
    return weights
