"""The network's arithmetic, written once for torch, which trains it, and numpy, which applies it.

Weights have a first axis by network. Rows are (network, row, column), or (row, column) where
all networks get the same. Further leading axes broadcast.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from anemo_pipeline.record import FloatArray

# A numpy array or a torch tensor, in single precision.
Array = Any

_LAYERS = 4
# Log speeds differ by about this much. Layers work on differences in this unit.
_USUAL_DIFFERENCE = 0.1
# An untrained network's scale is exp(-3.5), or 3 %.
_FIRST_LOG_SCALE = -3.5


class Inputs(NamedTuple):
    """`speeds` are logarithms. They and `turbulence` are by member, and 0 where not `known`."""

    speeds: Array
    known: Array
    turbulence: Array
    direction: Array
    weather: Array

    def take(self, rows: Array) -> "Inputs":
        return Inputs(*(column[rows] for column in self))


def first_weights(
    inputs: Inputs, layers: tuple[int, int, int], count: int, random: np.random.Generator
) -> dict[str, FloatArray]:
    """`count` networks that each start as a mean of the witnesses, the closest counting most."""
    members = inputs.speeds.shape[1]
    context = inputs.direction.shape[1] + inputs.weather.shape[1]
    given = 2 * members + 2
    weights = {"context": random.normal(0, (given + context) ** -0.5, (count, context, layers[0]))}
    sizes = (given, *layers, 2 * members)
    for layer in range(_LAYERS):
        feeds, nodes = sizes[layer : layer + 2]
        spread = (feeds + context * (layer == 0)) ** -0.5 * (0.1 if layer == _LAYERS - 1 else 1)
        weights[f"weight_{layer}"] = random.normal(0, spread, (count, feeds, nodes))
        weights[f"bias_{layer}"] = np.zeros((count, 1, nodes))
    weights["trust"] = np.tile(-2 * np.log(_distances(inputs) + 1e-3), (count, 1, 1))
    weights["linear"] = np.zeros((count, members, members))
    for name in ("shadow", "steadiness"):
        weights[name] = np.zeros((count, inputs.direction.shape[1], members))
    return weights


def _distances(inputs: Inputs) -> FloatArray:
    """The mean difference of each two members' log speeds; 1 to itself, or with no shared row."""
    some = inputs.take(slice(None, None, max(1, len(inputs.speeds) // 1000)))
    shared = some.known[:, :, None] * some.known[:, None, :] * (1 - np.eye(some.known.shape[1]))
    gaps = np.abs(some.speeds[:, :, None] - some.speeds[:, None, :]) * shared
    return np.asarray((gaps.sum(axis=0) + 1e-3) / (shared.sum(axis=0) + 1e-3))


def outputs(
    xp: ModuleType, weights: Mapping[str, Array], inputs: Inputs, visible: Array
) -> tuple[Array, Array]:
    """Each member's log speed and the log of its Laplace scale, from the `visible` ones alone.

    The layers correct a weighted mean of the witnesses, in which each one's shadow is allowed for.
    They see speeds only as differences from the row's level, so a wind stronger than any in the
    baseline still gets a sane answer.
    """
    shares = visible / _row_sums(xp, visible).clip(min=1)
    level = _row_sums(xp, inputs.speeds * shares)
    differences = (inputs.speeds - level) * visible
    turbulence = _row_sums(xp, inputs.turbulence * shares)
    shapes = differences / _USUAL_DIFFERENCE
    # Softened, so that a gross fault does not saturate every node.
    shapes = shapes / xp.sqrt(xp.sqrt(1 + shapes * shapes))
    given = xp.concatenate([shapes, 1 - visible, 2 * level, turbulence], -1)
    context = xp.concatenate([inputs.direction, inputs.weather], -1) @ weights["context"]
    values = given @ weights["weight_0"] + (context + weights["bias_0"])
    for layer in range(1, _LAYERS):
        values = xp.tanh(values) @ weights[f"weight_{layer}"] + weights[f"bias_{layer}"]
    trust = xp.exp(weights["trust"])
    shadow = _USUAL_DIFFERENCE * (inputs.direction @ weights["shadow"])
    heard = visible * xp.exp(inputs.direction @ weights["steadiness"])
    in_the_open = (differences - shadow) * visible
    witnessed = (in_the_open * heard) @ trust / (heard @ trust + 1e-6) + shadow
    witnessed = witnessed + in_the_open @ weights["linear"]
    members = visible.shape[-1]
    return (
        level + witnessed + _USUAL_DIFFERENCE * values[..., :members],
        _FIRST_LOG_SCALE + 2 * values[..., members:],
    )


def _row_sums(xp: ModuleType, values: Array) -> Array:
    """A product is several times quicker than a sum over so short an axis."""
    return values @ xp.ones((values.shape[-1], 1), dtype=values.dtype)
