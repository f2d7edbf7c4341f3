"""Train one group's network, and choose its structure (section 3.2.3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from anemo_pipeline.methods.networks.early_stopping import stop_early
from anemo_pipeline.methods.networks.structure import Structure
from anemo_pipeline.methods.zhou.diagnosis import Reconstructor, with_stand_ins
from anemo_pipeline.methods.zhou.network import (
    candidate_structures,
    five_layers,
    in_single_precision,
)
from anemo_pipeline.methods.zhou.sparrow_search import Fitness, SearchSettings, sparrow_search
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray

Search = Callable[[Fitness, int, SearchSettings, np.random.Generator], FloatArray]

_VALIDATION_SHARE = 0.15
_SEARCH_ROWS = 500
_MIN_GAIN = 0.005
# Per row. It keeps the output weights about as small as the searched ones.
_RIDGE = 1e-4
# Weights that are all alike are a saddle, which training never leaves.
_LEAST_WEIGHT_SPREAD = 0.02
_PROBE_NOISE_M_S = 0.5
# A network that learned nothing is quick and passes no noise, so error is a condition too.
_MAX_ERROR_RATIO = 1.1


class TrainingSettings(Options):
    seed: NonNegativeInt = 0
    max_rows: int = Field(default=20_000, ge=100)
    curvature_rows: int = Field(default=500, ge=100)
    """Each epoch estimates J'J from about this many. The error is that of all rows."""
    input_noise_m_s: NonNegativeFloat = 0.5
    """Added to the inputs alone. Without it a bottleneck this wide learns to copy its inputs."""
    max_epochs: PositiveInt = 100
    goal_mse: NonNegativeFloat = 1e-5
    initial_damping: PositiveFloat = 0.01
    patience: PositiveInt = 5
    """Epochs that together gain under 0.5 % on the validation rows, after which training stops."""
    layers: tuple[PositiveInt, PositiveInt, PositiveInt] | None = None
    """Nodes of the three hidden layers. By default they follow the size of the group."""
    search_structure: bool = False
    search: SearchSettings = SearchSettings()


@dataclass(frozen=True, eq=False)
class TrainedNetwork:
    structure: Structure
    weights: FloatArray
    centre_m_s: FloatArray
    scale_m_s: float
    training_rows: int
    epochs: int
    validation_rmse_m_s: float
    noise_reduction_pct: float
    start_rmse_m_s: float = float("nan")
    search_collapsed: bool = False

    @property
    def reconstructor(self) -> Reconstructor:
        mapping = in_single_precision(self.structure, self.weights)
        return Reconstructor(mapping, self.centre_m_s, self.scale_m_s)

    @property
    def cost(self) -> int:
        """Stands for training time, which would make the choice depend on the machine's load."""
        return self.epochs * self.structure.parameter_count**2


def train_group(
    speeds_m_s: FloatArray, settings: TrainingSettings, search: Search = sparrow_search
) -> TrainedNetwork:
    """Learn (row, turbine) healthy speeds, with NaN where a turbine has none."""
    turbines = speeds_m_s.shape[1]
    structures = candidate_structures(turbines)[: None if settings.search_structure else 1]
    if settings.layers:
        structures = [five_layers(turbines, *settings.layers, turbines)]
    return best_network([_train(one, speeds_m_s, settings, search) for one in structures])


def best_network(networks: Sequence[TrainedNetwork]) -> TrainedNetwork:
    """The lowest sum of ranks by error, cost and noise reduction; on a tie, the lower error."""
    limit = _MAX_ERROR_RATIO * min(network.validation_rmse_m_s for network in networks)
    networks = [network for network in networks if network.validation_rmse_m_s <= limit]
    scores = np.array([(n.validation_rmse_m_s, n.cost, -n.noise_reduction_pct) for n in networks])
    ranks = (scores[:, None] > scores[None]).sum(axis=(1, 2))
    return networks[int(np.lexsort((scores[:, 0], ranks))[0])]


def noise_reduction_pct(
    mapping: Callable[[FloatArray], FloatArray], inputs: FloatArray, noise: FloatArray
) -> float:
    """Equation 18: the share of the variance of `noise` that does not reach the outputs."""
    return float(100 * (1 - np.var(mapping(inputs + noise) - mapping(inputs)) / np.var(noise)))


def _train(
    structure: Structure, speeds_m_s: FloatArray, settings: TrainingSettings, search: Search
) -> TrainedNetwork:
    from anemo_pipeline.methods.networks.levenberg_marquardt import descend

    random = np.random.default_rng(settings.seed)
    centre = np.nanmean(speeds_m_s, axis=0)
    # One scale for all turbines, so that the loss is the squared error in m/s.
    scale = max(float(np.nanstd(speeds_m_s - centre)), 0.01)
    targets = (speeds_m_s[~np.isnan(speeds_m_s).all(axis=1)] - centre) / scale
    targets = random.permutation(targets)[: settings.max_rows]
    clean = with_stand_ins(targets, ~np.isnan(targets))
    inputs = clean + random.normal(0, settings.input_noise_m_s / scale, clean.shape)
    cut = max(1, round(_VALIDATION_SHARE * len(targets)))
    held, taught = slice(cut), slice(cut, None)

    def held_error(weights: FloatArray) -> float:
        return float(np.nanmean((structure.outputs(weights, inputs[held]) - targets[held]) ** 2))

    sample = slice(cut, cut + _SEARCH_ROWS)
    starts = _Starts(structure, inputs[sample], clean[sample])
    position = search(starts.fitness, starts.hidden.parameter_count, settings.search, random)
    if collapsed := bool(position.std() < _LEAST_WEIGHT_SPREAD):
        position = random.uniform(-1, 1, len(position))
    start = starts.weights(position)
    descent = descend(
        structure,
        start,
        inputs[taught],
        targets[taught],
        settings.initial_damping,
        settings.goal_mse,
        settings.curvature_rows,
    )
    epochs = islice(descent, settings.max_epochs)
    best = stop_early(start, epochs, held_error, settings.patience, _MIN_GAIN)

    probe = random.normal(0, _PROBE_NOISE_M_S / scale, clean[held].shape)
    mapping = partial(structure.outputs, best.weights)
    return TrainedNetwork(
        structure,
        best.weights,
        centre,
        scale,
        training_rows=len(targets) - cut,
        epochs=best.epochs_run,
        validation_rmse_m_s=scale * best.validation_error**0.5,
        noise_reduction_pct=noise_reduction_pct(mapping, clean[held], probe),
        start_rmse_m_s=scale * held_error(start) ** 0.5,
        search_collapsed=collapsed,
    )


class _Starts:
    """A position of the search is the hidden layers' weights. It gets the best output layer.

    Were that layer searched too, no position within reach would beat a network that ignores its
    inputs, and the flock would settle on one.
    """

    def __init__(self, structure: Structure, inputs: FloatArray, targets: FloatArray) -> None:
        self.hidden = Structure(structure.sizes[:-1], structure.transfers[:-1])
        self._centre = targets.mean(axis=0)
        self._inputs: FloatArray = inputs.astype(np.float32)
        self._targets = (targets - self._centre).astype(np.float32)

    def fitness(self, positions: FloatArray) -> FloatArray:
        return self._solved(positions)[1]

    def weights(self, position: FloatArray) -> FloatArray:
        return np.concatenate([position, self._solved(position[None])[0].ravel()])

    def _solved(self, positions: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each position's output layer by ridge regression, and its penalised squared error."""
        rows = len(self._inputs)
        nodes = self.hidden.outputs(positions.astype(np.float32), self._inputs).swapaxes(1, 2)
        means = nodes.mean(axis=2, keepdims=True)
        nodes -= means
        moments = nodes @ nodes.swapaxes(1, 2) / rows + _RIDGE * np.eye(nodes.shape[1])
        shared = nodes @ self._targets / rows
        slopes = np.linalg.solve(moments, shared).swapaxes(1, 2)
        errors = self._targets.var(axis=0) - np.einsum("mon,mno->mo", slopes, shared)
        biases = self._centre[:, None] - slopes @ means
        return np.concatenate([slopes, biases], axis=2), errors.mean(axis=1)
