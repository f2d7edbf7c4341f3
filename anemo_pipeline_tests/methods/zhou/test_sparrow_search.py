import numpy as np
import pytest

from anemo_pipeline.evaluation.farm.genetic_search import genetic_search
from anemo_pipeline.methods.zhou.sparrow_search import SearchSettings, random_walk, sparrow_search

# Away from the origin, which the producers' rule draws sparrows to whatever the problem.
LOWEST = np.array([0.6, -0.4, 0.2, -0.7])


@pytest.mark.parametrize("search", [sparrow_search, genetic_search])
@pytest.mark.parametrize("seed", range(3))
def test_search_returns_its_best_try_and_beats_as_many_random_ones(search, seed):
    batches = []

    def error(positions):
        return np.square(positions - LOWEST).sum(axis=-1)

    def fitness(positions):
        batches.append(positions.copy())
        return error(positions)

    random = np.random.default_rng(seed)
    best = search(fitness, 4, SearchSettings(), random)

    tried = np.vstack(batches)
    assert len(batches) == 31
    assert np.abs(tried).max() <= 1
    assert error(best) == error(tried).min()
    assert error(best) < error(random.uniform(-1, 1, tried.shape)).min()


@pytest.mark.parametrize(("iteration", "reach"), [(15, 0.1), (30, 0.01)])
def test_the_walk_closes_in_on_the_best(iteration, reach):
    walked = random_walk(np.full(500, 0.3), iteration, SearchSettings(), np.random.default_rng(0))
    assert (walked.min(), walked.max()) == pytest.approx((0.3 - reach, 0.3 + reach))
