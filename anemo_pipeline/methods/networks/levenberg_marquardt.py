"""Levenberg-Marquardt training in torch. Import this module only in order to train."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, cycle

import numpy as np
import torch
from torch import Tensor

from anemo_pipeline.methods.networks.structure import Structure
from anemo_pipeline.methods.networks.threads import one_thread
from anemo_pipeline.record import FloatArray

# Bounds the memory, and the length of a sum in single precision.
_CHUNK_ROWS = 2048
_DAMPING_RANGE = (1e-9, 1e10)


def descend(
    structure: Structure,
    start: FloatArray,
    inputs: FloatArray,
    targets: FloatArray,
    damping: float,
    goal: float = 0.0,
    curvature_rows: int | None = None,
) -> Iterator[FloatArray]:
    """The weights after each epoch, until the mean squared error meets `goal` or stops falling.

    `inputs` and `targets` have a row per example. A target that is NaN does not count.
    The curvature, which takes nearly all the time, can be estimated from some `curvature_rows`,
    others in each epoch. The error and its gradient are always those of all rows.
    """
    given, wanted = (torch.tensor(rows, dtype=torch.float32) for rows in (inputs, targets))
    count = int(np.isfinite(targets).sum())

    def error_of(weights: Tensor) -> float:
        outputs = _activations(structure, weights.float(), given)[-1]
        misses = (wanted - outputs).where(wanted.isfinite(), 0)
        return float(misses.square().sum(dtype=torch.float64) / count)

    weights = torch.tensor(start, dtype=torch.float64)
    with one_thread():
        error = error_of(weights)
    stride = max(len(inputs) // (curvature_rows or len(inputs)), 1)
    samples = cycle(slice(first, None, stride) for first in range(stride))
    while error > goal:
        with one_thread():
            rows = next(samples)
            curvature, gradient = normal_equations(structure, weights, given[rows], wanted[rows])
            if stride > 1:
                # An estimate needs no more than single precision, which halves a step's time.
                curvature = stride * curvature.float()
                gradient = _gradient(structure, weights, given, wanted)
            while True:
                step = _step(curvature, gradient, damping)
                if (new_error := error_of(weights + step)) < error:
                    break
                damping *= 4
                if damping > _DAMPING_RANGE[1]:
                    return
            promised = float(step @ (gradient + damping * step))
        # Nielsen's rule: damp less only as far as the step kept its promise. With a fixed
        # factor the steps overshoot and gain little, epoch after epoch.
        kept = (error - new_error) * count / promised
        damping = max(damping * max(1 / 3, 1 - (2 * kept - 1) ** 3), _DAMPING_RANGE[0])
        weights, error = weights + step, new_error
        yield weights.numpy()


def normal_equations(
    structure: Structure, weights: Tensor, inputs: Tensor, targets: Tensor
) -> tuple[Tensor, Tensor]:
    """J'J and J'e, without ever forming the Jacobian J.

    An output's derivative by a weight is its sensitivity to the weight's node times the
    weight's input. Inputs are the same for all outputs, so the sum over outputs is taken on
    the sensitivities alone. That divides the cost of the large product by the output count.
    """
    weights = weights.to(inputs.dtype)
    layers = structure.layers(weights)
    pairs = list(combinations_with_replacement(range(len(layers)), 2))
    sums = dict.fromkeys(pairs, torch.zeros((), dtype=torch.float64))
    gradient = torch.zeros(structure.parameter_count, dtype=torch.float64)
    for first in range(0, len(inputs), _CHUNK_ROWS):
        given, wanted = (rows[first : first + _CHUNK_ROWS] for rows in (inputs, targets))
        *feeds, outputs = _activations(structure, weights, given)
        senses = _sensitivities(structure, weights, [*feeds, outputs], wanted.isfinite())
        misses = (wanted - outputs).nan_to_num()[:, :, None]
        for sense, feed, total in zip(senses, feeds, structure.layers(gradient), strict=True):
            total += (sense * misses).sum(dim=1).T @ feed
        for a, b in pairs:
            by_nodes = (senses[a].mT @ senses[b]).flatten(1)
            by_inputs = (feeds[a][:, :, None] * feeds[b][:, None, :]).flatten(1)
            sums[a, b] = sums[a, b] + (by_nodes.T @ by_inputs).double()
    curvature = torch.empty(len(gradient), len(gradient), dtype=torch.float64)
    parts = structure.layer_slices
    for (a, b), total in sums.items():
        (nodes_a, inputs_a), (nodes_b, inputs_b) = layers[a].shape, layers[b].shape
        block = total.reshape(nodes_a, nodes_b, inputs_a, inputs_b).transpose(1, 2)
        block = block.reshape(nodes_a * inputs_a, nodes_b * inputs_b)
        curvature[parts[a], parts[b]], curvature[parts[b], parts[a]] = block, block.T
    return curvature, gradient


def _gradient(structure: Structure, weights: Tensor, inputs: Tensor, targets: Tensor) -> Tensor:
    """J'e alone, by backpropagation."""
    free = weights.to(inputs.dtype, copy=True).requires_grad_()
    outputs = _activations(structure, free, inputs)[-1]
    return torch.autograd.grad(outputs, free, (targets - outputs).nan_to_num())[0].double()


def _activations(structure: Structure, weights: Tensor, inputs: Tensor) -> list[Tensor]:
    """What feeds each layer, with a column of ones for its biases, and then the outputs."""
    feeds, values = [], inputs
    for layer, transfer in zip(structure.layers(weights), structure.transfers, strict=True):
        feeds.append(torch.nn.functional.pad(values, (0, 1), value=1.0))
        values = feeds[-1] @ layer.T
        if transfer != "linear":
            values = values.tanh() if transfer == "tansig" else values.sigmoid()
    return [*feeds, values]


def _sensitivities(
    structure: Structure, weights: Tensor, activations: list[Tensor], counted: Tensor
) -> list[Tensor]:
    """Per layer, the (row, output, node) derivatives of the outputs by the nodes' sums."""
    senses: list[Tensor] = []
    sense = torch.diag_embed(counted.to(weights.dtype))
    layers = zip(structure.layers(weights), structure.transfers, activations[1:], strict=True)
    for layer, transfer, activation in reversed(list(layers)):
        values = activation[:, None, : len(layer)]
        if transfer != "linear":
            sense = sense * (1 - values**2 if transfer == "tansig" else values * (1 - values))
        senses.insert(0, sense)
        if len(senses) < len(structure.transfers):
            sense = sense @ layer[:, :-1]
    return senses


def _step(curvature: Tensor, gradient: Tensor, damping: float) -> Tensor:
    """No step where rounding leaves the matrix indefinite, which calls for more damping."""
    damped = curvature.clone()
    damped.diagonal().add_(damping)
    factor, failed = torch.linalg.cholesky_ex(damped)
    if failed:
        return torch.zeros_like(gradient)
    return torch.cholesky_solve(gradient.to(factor.dtype)[:, None], factor)[:, 0].double()
