"""Sparrow search with a shrinking random walk around the best (equations 12 to 17)."""

from collections.abc import Callable

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray

# From (member, dimension) positions to each member's error.
Fitness = Callable[[FloatArray], FloatArray]

_LAST_WALK_SHARE = 0.01


class SearchSettings(Options):
    iterations: NonNegativeInt = 30
    """0 gives a plain random start."""
    population: int = Field(default=50, ge=2)
    producer_share: float = Field(default=0.7, gt=0, le=1)
    guard_share: float = Field(default=0.2, ge=0, le=1)
    safety_threshold: float = Field(default=0.8, ge=0, le=1)
    weight_limit: PositiveFloat = 1.0


def sparrow_search(
    fitness: Fitness, dimensions: int, settings: SearchSettings, random: np.random.Generator
) -> FloatArray:
    """The best position found. Each sparrow keeps a move only if it lowers its error."""
    limit = settings.weight_limit
    flock = random.uniform(-limit, limit, (settings.population, dimensions))
    if not settings.iterations:
        return np.asarray(flock[0])
    errors = fitness(flock)
    for iteration in range(1, settings.iterations + 1):
        order = np.argsort(errors, kind="stable")
        flock, errors = flock[order], errors[order]
        moved = _moves(flock, errors, iteration, settings, random)
        walked = random_walk(flock[0], iteration, settings, random)
        trials = np.clip(np.vstack([moved, walked]), -limit, limit)
        trial_errors = fitness(trials)
        # The walk is a second move of the best sparrow.
        if trial_errors[-1] < trial_errors[0]:
            trials[0], trial_errors[0] = trials[-1], trial_errors[-1]
        better = np.flatnonzero(trial_errors[:-1] < errors)
        flock[better], errors[better] = trials[better], trial_errors[better]
    return np.asarray(flock[errors.argmin()])


def random_walk(
    best: FloatArray, iteration: int, settings: SearchSettings, random: np.random.Generator
) -> FloatArray:
    """Equations 15 to 17, within bounds that close in on `best` by a constant factor."""
    steps = random.choice([-1.0, 1.0], (settings.iterations, len(best)))
    walk = np.vstack([np.zeros(len(best)), steps.cumsum(axis=0)])
    share = (walk[iteration] - walk.min(axis=0)) / np.ptp(walk, axis=0)
    reach = settings.weight_limit * _LAST_WALK_SHARE ** (iteration / settings.iterations)
    return np.asarray(best + reach * (2 * share - 1))


def _moves(
    flock: FloatArray,
    errors: FloatArray,
    iteration: int,
    settings: SearchSettings,
    random: np.random.Generator,
) -> FloatArray:
    """Where each sparrow of a flock, sorted from best to worst, goes next."""
    size, dimensions = flock.shape
    best, worst = flock[0], flock[-1]
    rank = np.arange(1, size + 1)[:, None]
    jump = random.normal(size=(size, 1))

    # Equation 12: producers.
    if random.random() < settings.safety_threshold:
        produced = flock * np.exp(-rank / ((1 - random.random((size, 1))) * iteration))
    else:
        produced = flock + jump

    # Equation 13: joiners. For a row A of signs, the pseudo-inverse is A' / dimensions.
    signs = random.choice([-1.0, 1.0], (size, dimensions))
    leader = produced[0]
    following = leader + (np.abs(flock - leader) * signs).mean(axis=1, keepdims=True)
    starving = jump * np.exp((worst - flock) / rank**2)
    joined = np.where(rank > size / 2, starving, following)
    moved = np.where(rank <= max(1, round(settings.producer_share * size)), produced, joined)

    # Equation 14: guards.
    to_centre = best + random.normal(size=flock.shape) * np.abs(flock - best)
    lead = errors[0] - errors[-1] - np.finfo(float).eps
    away = flock + random.uniform(-1, 1, (size, 1)) * np.abs(flock - worst) / lead
    guards = random.permutation(size)[: round(settings.guard_share * size)]
    moved[guards] = np.where(errors[:, None] > errors[0], to_centre, away)[guards]
    return moved
