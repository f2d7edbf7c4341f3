"""The auto-associative network (section 5.2): its size, its training and its output."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray

if TYPE_CHECKING:
    import torch

ArrayT = TypeVar("ArrayT", FloatArray, "torch.Tensor")

_ITERATIONS_PER_CHECK = 20
# A check that gains less than this share of the validation error counts as no gain.
_MIN_GAIN = 0.002


class NetworkSettings(Options):
    seed: NonNegativeInt = 0
    training_share: float = Field(default=0.7, gt=0, lt=1)
    bottleneck_nodes: PositiveInt = 3
    max_iterations: PositiveInt = 600
    # Checks of the validation error without a gain, after which training stops.
    patience: PositiveInt = 3
    # Fewer rows than this cannot pin down a network of 70 to 250 parameters.
    min_training_rows: int = Field(default=200, ge=10)


def layer_sizes(inputs: int, bottleneck_nodes: int = 3) -> tuple[int, ...]:
    """The paper's 9-5-3-5-9 and 12-7-3-7-12, and the same line for any other input count.

    The bottleneck is at most half of the inputs, or it would pass a fault straight through.
    """
    bottleneck = max(1, min(bottleneck_nodes, inputs // 2))
    mapping = max(bottleneck + 1, 2 * inputs // 3 - 1)
    return inputs, mapping, bottleneck, mapping, inputs


def reconstruct(parameters: Mapping[str, FloatArray], inputs: FloatArray) -> FloatArray:
    """What the network makes of (row, input) speeds. In numpy, so scoring never loads torch."""
    centre, scale = parameters["centre"], parameters["scale"]
    layers = [(parameters[f"weight_{n}"], parameters[f"bias_{n}"]) for n in range(4)]
    return _forward(layers, (inputs - centre) / scale, np.tanh) * scale + centre


def split_rows(row_count: int, settings: NetworkSettings) -> list[np.ndarray]:
    """The training rows and the validation rows, drawn at random."""
    order = np.random.default_rng(settings.seed).permutation(row_count)
    cut = min(max(1, round(settings.training_share * row_count)), row_count - 1)
    return np.split(order, [cut])


def train_network(
    training: FloatArray, validation: FloatArray, settings: NetworkSettings
) -> dict[str, FloatArray]:
    """Fit by L-BFGS, and keep the weights that did best on the validation rows."""
    import torch

    centre = training.mean(axis=0)
    # One scale for all inputs, so that the loss is the squared error in m/s that weights models.
    scale = np.array([max(float((training - centre).std()), 1e-6)])
    train, check = (torch.from_numpy((rows - centre) / scale) for rows in (training, validation))
    layers = [
        (torch.tensor(weight, requires_grad=True), torch.tensor(bias, requires_grad=True))
        for weight, bias in _initial_layers(train.numpy(), settings)
    ]
    optimizer = torch.optim.LBFGS(
        [tensor for layer in layers for tensor in layer],
        max_iter=_ITERATIONS_PER_CHECK,
        history_size=10,
        line_search_fn="strong_wolfe",
    )

    def error(rows: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.mse_loss(_forward(layers, rows, torch.tanh), rows)

    def training_error() -> torch.Tensor:
        optimizer.zero_grad()
        # On a log scale the optimizer's tolerances hold however small the error gets.
        loss = torch.log(error(train) + 1e-12)
        torch.autograd.backward(loss)
        return loss

    best = {"centre": centre, "scale": scale}
    best_error, checks_without_gain = np.inf, 0
    threads = torch.get_num_threads()
    # The order of a threaded sum depends on the machine, and the weights must not.
    torch.set_num_threads(1)
    try:
        for _ in range(0, settings.max_iterations + 1, _ITERATIONS_PER_CHECK):
            with torch.no_grad():
                current = float(error(check))
            gained = current < best_error * (1 - _MIN_GAIN)
            checks_without_gain = 0 if gained else checks_without_gain + 1
            if current < best_error:
                best_error = current
                for n, (weight, bias) in enumerate(layers):
                    best[f"weight_{n}"] = weight.detach().numpy().copy()
                    best[f"bias_{n}"] = bias.detach().numpy().copy()
            if checks_without_gain >= settings.patience:
                break
            optimizer.step(training_error)  # type: ignore[no-untyped-call]
    finally:
        torch.set_num_threads(threads)
    return best


def _forward(
    layers: Sequence[tuple[ArrayT, ArrayT]], values: ArrayT, tanh: Callable[[ArrayT], ArrayT]
) -> ArrayT:
    """Tan-sigmoid, linear, tan-sigmoid, linear."""
    for n, (weight, bias) in enumerate(layers):
        values = values @ weight + bias
        if n % 2 == 0:
            values = tanh(values)
    return values


def _initial_layers(
    scaled: FloatArray, settings: NetworkSettings
) -> list[tuple[FloatArray, FloatArray]]:
    """Small random weights around linear PCA, which the network generalises.

    From a wholly random start most of the training goes into finding that same solution.
    """
    sizes = layer_sizes(scaled.shape[1], settings.bottleneck_nodes)
    bottleneck = sizes[2]
    components = np.linalg.svd(scaled, full_matrices=False)[2][:bottleneck]
    random = np.random.default_rng(settings.seed)
    weights = [random.normal(0, 0.02, shape) for shape in pairwise(sizes)]
    gain = 0.1  # keeps tanh in its linear range
    weights[0][:, :bottleneck] = gain * components.T
    weights[1][:bottleneck] = np.eye(bottleneck) / gain
    weights[2][:, :bottleneck] = gain * np.eye(bottleneck)
    weights[3][:bottleneck] = components / gain
    return [(weight, np.zeros(weight.shape[1])) for weight in weights]
