"""A feed-forward network whose weights are one flat vector."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np

from anemo_pipeline.record import FloatArray

if TYPE_CHECKING:
    import torch

ArrayT = TypeVar("ArrayT", FloatArray, "torch.Tensor")
Transfer = Literal["logsig", "tansig", "linear"]


@dataclass(frozen=True)
class Structure:
    """Nodes per layer, and the transfer function of each layer after the inputs."""

    sizes: tuple[int, ...]
    transfers: tuple[Transfer, ...]

    def __str__(self) -> str:
        return "-".join(map(str, self.sizes))

    @property
    def layer_slices(self) -> list[slice]:
        counts = [(inputs + 1) * nodes for inputs, nodes in pairwise(self.sizes)]
        return [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]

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
        for layer, transfer in zip(self.layers(weights), self.transfers, strict=True):
            values = layer[..., :-1] @ values
            values += layer[..., -1:]
            if transfer == "tansig":
                np.tanh(values, out=values)
            elif transfer == "logsig":
                _logsig_in_place(values)
        return values.swapaxes(-1, -2)


def _logsig_in_place(values: FloatArray) -> None:
    """By way of tanh, which cannot overflow."""
    values *= 0.5
    np.tanh(values, out=values)
    values += 1
    values *= 0.5
