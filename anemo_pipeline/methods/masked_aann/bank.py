"""A bank: the networks that one group of anemometers learnt from one baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from anemo_pipeline.methods.masked_aann.encoding import CALM_M_S, Encoding, Scene
from anemo_pipeline.methods.masked_aann.network import Array, outputs
from anemo_pipeline.methods.masked_aann.residuals import Residuals
from anemo_pipeline.methods.results import Model
from anemo_pipeline.record import BoolArray, FloatArray, TimeArray

# Cold rows are judged only where there are fewer warm ones than this share of a window's rows.
_LEAST_WARM_SHARE = 0.1
_WEIGHT, _SCALE = "network.", "input."


@dataclass(frozen=True, eq=False)
class Bank:
    """`noise` is by member, as `Summary.standard_error_pct` takes it.

    `left_out` has the first and last second of the rows that each network did not learn from.
    """

    encoding: Encoding
    weights: Mapping[str, Array]
    min_speed_m_s: float
    noise: FloatArray
    left_out: FloatArray

    @classmethod
    def of(cls, networks: Sequence[Model], vanes: Model) -> Self:
        first = networks[0]
        weights = {
            name: np.array([one.parameters[_WEIGHT + name] for one in networks], dtype=np.float32)
            for name in _section(first, _WEIGHT)
        }
        encoding = Encoding(first.sensors, vanes, _section(first, _SCALE))
        noise, left_out = first.parameters["noise"], first.parameters["left_out"]
        return cls(encoding, weights, first.details["min_speed_m_s"], noise, left_out)

    def parameters(self, network: int) -> dict[str, FloatArray]:
        """What `of` needs of each network's model."""
        return {
            **{_WEIGHT + name: one[network].astype(float) for name, one in self.weights.items()},
            **{_SCALE + name: scale for name, scale in self.encoding.scales.items()},
            "noise": self.noise,
            "left_out": self.left_out,
        }

    def unseen(self, times: TimeArray) -> BoolArray:
        """(network, row): those that did not learn from it."""
        first, last = self.left_out.T[..., None]
        own = (times.astype(np.int64) >= first) & (times.astype(np.int64) <= last)
        return np.asarray(own | ~own.any(axis=0))

    def only(self, network: int) -> Self:
        return replace(self, weights={name: one[[network]] for name, one in self.weights.items()})

    def reconstruct(self, scene: Scene, hidden: BoolArray, members: Sequence[int]) -> Residuals:
        """A column for each of `members`, made without those that its row of `hidden` marks."""
        inputs = scene.inputs
        visible = inputs.known * ~hidden[:, None, :]
        weights = {name: weight[:, None] for name, weight in self.weights.items()}
        log_speeds, log_scales = (
            found[:, np.arange(len(members)), :, members].transpose(1, 2, 0).astype(float)
            for found in outputs(np, weights, inputs, visible)
        )
        log_speeds[:, inputs.known @ ~hidden.T == 0] = np.nan
        shape = log_speeds.shape
        lifted = np.exp(log_speeds + self.encoding.scales["usual_log_speed"][members])
        expected = np.maximum(lifted - CALM_M_S, 0)
        per_cent = 100 / np.maximum(expected, 0.5)
        residual = (scene.speeds_m_s[:, members] - expected) * per_cent
        judged = np.isfinite(residual[0]) & (expected.mean(axis=0) >= self.min_speed_m_s)
        judged &= scene.running[:, members] > 0
        warm = judged & (scene.cold[:, members] != 1)
        judged = np.where(warm.mean(axis=0) >= _LEAST_WARM_SHARE, warm, judged)
        uncertainty = np.exp(log_scales) * lifted * per_cent
        return Residuals(expected, residual, uncertainty, np.broadcast_to(1.0 * judged, shape))

    def each_hidden(
        self, scene: Scene, members: Sequence[int], suspects: Sequence[int] = ()
    ) -> Residuals:
        """Each member from all the others but the suspects."""
        hidden = np.eye(scene.speeds_m_s.shape[1], dtype=bool)[members]
        hidden[:, list(suspects)] = True
        return self.reconstruct(scene, hidden, members)


def _section(model: Model, prefix: str) -> dict[str, FloatArray]:
    return {
        name.removeprefix(prefix): values
        for name, values in model.parameters.items()
        if name.startswith(prefix)
    }
