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
from anemo_pipeline.methods.zhou.network import candidate_structures
from anemo_pipeline.methods.zhou.sparrow_search import Fitness, SearchSettings, sparrow_search
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray

Search = Callable[[Fitness, int, SearchSettings, np.random.Generator], FloatArray]

_VALIDATION_SHARE = 0.15
_SEARCH_ROWS = 500
_MIN_GAIN = 0.005
_MIN_WEIGHT_SPREAD = 0.25
_PROBE_NOISE_M_S = 0.5
# A network that learned nothing is quick and passes no noise, so error is a condition too.
_MAX_ERROR_RATIO = 1.1


class TrainingSettings(Options):
    seed: NonNegativeInt = 0
    max_rows: int = Field(default=20_000, ge=100)
    input_noise_m_s: NonNegativeFloat = 0.5
    """Added to the inputs alone. Without it a bottleneck this wide learns to copy its inputs."""
    max_epochs: PositiveInt = 100
    goal_mse: NonNegativeFloat = 1e-5
    initial_damping: PositiveFloat = 0.01
    patience: PositiveInt = 10
    """Epochs that together gain under 0.5 % on the validation rows, after which training stops."""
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

    @property
    def reconstructor(self) -> Reconstructor:
        mapping = partial(self.structure.outputs, self.weights)
        return Reconstructor(mapping, self.centre_m_s, self.scale_m_s)

    @property
    def cost(self) -> int:
        """Stands for training time, which would make the choice depend on the machine's load."""
        return self.epochs * self.structure.parameter_count**2


def train_group(
    speeds_m_s: FloatArray, settings: TrainingSettings, search: Search = sparrow_search
) -> TrainedNetwork:
    """Learn (row, turbine) healthy speeds, with NaN where a turbine has none."""
    structures = candidate_structures(speeds_m_s.shape[1])[
        : None if settings.search_structure else 1
    ]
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

    def errors(rows: slice, weights: FloatArray) -> FloatArray:
        misses = structure.outputs(weights, inputs[rows]) - targets[rows]
        return np.asarray(np.nanmean(misses**2, axis=(-2, -1)))

    fitness = partial(errors, slice(cut, cut + _SEARCH_ROWS))
    start = search(fitness, structure.parameter_count, settings.search, random)
    # Sparrows can end on weights that are all alike: a saddle that training never leaves.
    if start.std() < _MIN_WEIGHT_SPREAD:
        start = start - start.mean() + random.normal(0, _MIN_WEIGHT_SPREAD, len(start))
    descent = descend(
        structure,
        start,
        inputs[taught],
        targets[taught],
        settings.initial_damping,
        settings.goal_mse,
    )
    epochs = islice(descent, settings.max_epochs)
    best = stop_early(start, epochs, lambda w: float(errors(held, w)), settings.patience, _MIN_GAIN)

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
    )
