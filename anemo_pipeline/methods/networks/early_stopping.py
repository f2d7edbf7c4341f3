"""End a descent once it no longer helps on rows that it was not taught."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from anemo_pipeline.record import FloatArray


@dataclass(frozen=True, eq=False)
class BestWeights:
    weights: FloatArray
    validation_error: float
    epochs_run: int


def stop_early(
    start: FloatArray,
    epochs: Iterable[FloatArray],
    validation_error: Callable[[FloatArray], float],
    patience: int,
    min_gain: float,
) -> BestWeights:
    """Stop when `patience` epochs together gain less than the share `min_gain` of the error."""
    best, lowest = start, [validation_error(start)]
    for weights in epochs:
        if (error := validation_error(weights)) < lowest[-1]:
            best = weights
        lowest.append(min(lowest[-1], error))
        if len(lowest) > patience and lowest[-1] > lowest[-1 - patience] * (1 - min_gain):
            break
    return BestWeights(best, lowest[-1], len(lowest) - 1)
