"""Train one group's network, and choose its structure (section 3.2.3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from anemo_pipeline.methods.zhou.diagnosis import Reconstructor, with_stand_ins
from anemo_pipeline.methods.zhou.network import Structure
from anemo_pipeline.methods.zhou.sparrow_search import Fitness, SearchSettings, sparrow_search
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray

Search = Callable[[Fitness, int, SearchSettings, np.random.Generator], FloatArray]

_VALIDATION_SHARE = 0.15
_SEARCH_ROWS = 500
# An epoch that gains less than this share of the validation error counts as no gain.
_MIN_GAIN = 0.005
_MIN_WEIGHT_SPREAD = 0.25
_PROBE_NOISE_M_S = 0.5
# A network that learned nothing is quick and passes no noise, so error is a condition too.
_MAX_ERROR_RATIO = 1.1
# Table 3's mapping and bottleneck nodes for six turbines.
_PAPER_STRUCTURES = ((23, 5), (19, 5), (19, 4), (17, 4), (15, 3))


class TrainingSettings(Options):
    seed: NonNegativeInt = 0
    max_rows: int = Field(default=20_000, ge=100)
    # Added to the inputs alone. Without it a bottleneck this wide learns to copy its inputs.
    input_noise_m_s: NonNegativeFloat = 0.5
    max_epochs: PositiveInt = 100
    goal_mse: NonNegativeFloat = 1e-5
    initial_damping: PositiveFloat = 0.01
    # Epochs without a gain on the validation rows, after which training stops.
    patience: PositiveInt = 10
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
    turbines = speeds_m_s.shape[1]
    structures = (
        candidate_structures(turbines)
        if settings.search_structure
        else [Structure.for_group(turbines)]
    )
    return best_network([_train(one, speeds_m_s, settings, search) for one in structures])


def candidate_structures(turbines: int) -> list[Structure]:
    """Table 3's structures, each as much narrower than `Structure.for_group` as it is there."""
    _, mapping, bottleneck, _, _ = Structure.for_group(turbines).sizes
    widest, widest_neck = _PAPER_STRUCTURES[0]
    return [
        Structure.auto_associative(
            turbines, round(mapping * nodes / widest), max(1, bottleneck - widest_neck + neck)
        )
        for nodes, neck in _PAPER_STRUCTURES
    ]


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
    from anemo_pipeline.methods.zhou.levenberg_marquardt import descend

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
    best = search(fitness, structure.parameter_count, settings.search, random)
    # Sparrows can end on weights that are all alike: a saddle that training never leaves.
    if best.std() < _MIN_WEIGHT_SPREAD:
        best = best - best.mean() + random.normal(0, _MIN_WEIGHT_SPREAD, len(best))
    history = [float(errors(held, best))]
    descent = descend(structure, best, inputs[taught], targets[taught], settings.initial_damping)
    for weights, training_error in islice(descent, settings.max_epochs):
        history.append(float(errors(held, weights)))
        if history[-1] == min(history):
            best = weights
        earlier = min(history[: -settings.patience], default=np.inf)
        if training_error <= settings.goal_mse or min(history) > earlier * (1 - _MIN_GAIN):
            break

    probe = random.normal(0, _PROBE_NOISE_M_S / scale, clean[held].shape)
    mapping = partial(structure.outputs, best)
    return TrainedNetwork(
        structure,
        best,
        centre,
        scale,
        training_rows=len(targets) - cut,
        epochs=len(history) - 1,
        validation_rmse_m_s=scale * min(history) ** 0.5,
        noise_reduction_pct=noise_reduction_pct(mapping, clean[held], probe),
    )
