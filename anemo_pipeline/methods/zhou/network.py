"""A feed-forward network whose weights are one flat vector (equations 2 to 9)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from anemo_pipeline.record import FloatArray

if TYPE_CHECKING:
    import torch

ArrayT = TypeVar("ArrayT", FloatArray, "torch.Tensor")


@dataclass(frozen=True)
class Structure:
    """Nodes per layer. Hidden layers are logsig, tansig and logsig; the output is linear."""

    sizes: tuple[int, ...]

    @classmethod
    def for_group(cls, turbines: int) -> "Structure":
        """The paper's 6-23-5-23-6, as n, 4n - 1, n - 1, 4n - 1, n."""
        return cls.auto_associative(turbines, 4 * turbines - 1, turbines - 1)

    @classmethod
    def auto_associative(cls, turbines: int, mapping: int, bottleneck: int) -> "Structure":
        return cls((turbines, mapping, bottleneck, mapping, turbines))

    def __str__(self) -> str:
        return "-".join(map(str, self.sizes))

    @property
    def layer_slices(self) -> list[slice]:
        counts = [(inputs + 1) * nodes for inputs, nodes in pairwise(self.sizes)]
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist())]

    @property
    def parameter_count(self) -> int:
        return int(self.layer_slices[-1].stop)

    def layers(self, weights: ArrayT) -> list[ArrayT]:
        """Each layer as (node, input), with the biases as the last input."""
        return [
            weights[..., part].reshape(*weights.shape[:-1], nodes, -1)
            for part, nodes in zip(self.layer_slices, self.sizes[1:], strict=True)
        ]

    def outputs(self, weights: FloatArray, inputs: FloatArray) -> FloatArray:
        """(row, output) for (row, input); (member, row, output) for a population of weights.

        In numpy, so that scoring never loads torch.
        """
        values = inputs.T
        for depth, layer in enumerate(self.layers(weights)):
            values = layer[..., :-1] @ values
            values += layer[..., -1:]
            if depth == 1:
                # Equation 8 misprints tansig's numerator, which is 2.
                np.tanh(values, out=values)
            elif depth < 3:
                _logsig_in_place(values)
        return values.swapaxes(-1, -2)


def _logsig_in_place(values: FloatArray) -> None:
    """Equation 7 by way of tanh, which cannot overflow."""
    values *= 0.5
    np.tanh(values, out=values)
    values += 1
    values *= 0.5
