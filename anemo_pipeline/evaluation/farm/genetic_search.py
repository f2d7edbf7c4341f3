"""The genetic algorithm that the paper compares its sparrow search with."""

import numpy as np

from anemo_pipeline.methods.zhou.sparrow_search import Fitness, SearchSettings
from anemo_pipeline.record import FloatArray

_CROSSOVER_SHARE = 0.8
_MUTATION_SHARE = 0.02


def genetic_search(
    fitness: Fitness, dimensions: int, settings: SearchSettings, random: np.random.Generator
) -> FloatArray:
    """Tournaments of two, blending and mutation, with the best member always kept.

    The paper gives no details, so it gets the sparrows' population, iterations and bounds.
    """
    size, limit = settings.population, settings.weight_limit
    members = random.uniform(-limit, limit, (size, dimensions))
    errors = fitness(members)
    for _ in range(settings.iterations):
        first, second = random.integers(size, size=(2, 2, size))
        mothers, fathers = members[np.where(errors[first] < errors[second], first, second)]
        blend = random.random(members.shape) * (random.random((size, 1)) < _CROSSOVER_SHARE)
        children = mothers + blend * (fathers - mothers)
        mutated = random.random(members.shape) < _MUTATION_SHARE
        children[mutated] = random.uniform(-limit, limit, mutated.sum())
        children[0] = members[errors.argmin()]
        members, errors = children, fitness(children)
    return np.asarray(members[errors.argmin()])
