"""The sparrow search against random tries: python -m benchmarks.sparrow_search ../shared/data

Both get the same number of tries, on the baseline of La Haute Borne.
"""

import argparse
from pathlib import Path

import numpy as np

from anemo_pipeline.methods.zhou.sparrow_search import Fitness, SearchSettings, sparrow_search
from anemo_pipeline.methods.zhou.training import TrainingSettings, train_group
from anemo_pipeline.record import DAY, FloatArray
from benchmarks.masts import FARM, read_record


def random_search(
    fitness: Fitness, dimensions: int, settings: SearchSettings, random: np.random.Generator
) -> FloatArray:
    """The best of as many random positions as the sparrows try, their walk included."""
    limit, rounds = settings.weight_limit, settings.iterations + 1
    count = settings.population * rounds + settings.iterations
    positions = random.uniform(-limit, limit, (count, dimensions))
    errors = np.concatenate([fitness(part) for part in np.array_split(positions, rounds)])
    return np.asarray(positions[errors.argmin()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {FARM}")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--rows", type=int, default=3000, help="that a network learns from")
    options = parser.parse_args()
    record = read_record(options.data, FARM)
    speeds = record.matrix(record.of_kind("anemometer"))[record.times < record.times[0] + 90 * DAY]
    settings = [TrainingSettings(seed=n, max_rows=options.rows) for n in range(options.seeds)]
    errors = []
    for search in (sparrow_search, random_search):
        networks = [train_group(speeds, one, search) for one in settings]
        errors.append(np.array([(n.start_rmse_m_s, n.validation_rmse_m_s) for n in networks]))
        start, trained = errors[-1].mean(axis=0)
        print(
            f"{search.__name__}: {start:.3f} m/s at the start, {trained:.3f} after "
            f"{np.mean([n.epochs for n in networks]):.0f} epochs; "
            f"{sum(n.search_collapsed for n in networks)} collapsed"
        )
    at_start, at_end = (errors[0] < errors[1]).sum(axis=0)
    print(f"Of {options.seeds} seeds the sparrows lead in {at_start}, after training in {at_end}.")


if __name__ == "__main__":
    main()
