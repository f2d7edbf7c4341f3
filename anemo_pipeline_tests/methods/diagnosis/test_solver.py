"""The banded solution against generalised least squares with the whole covariance written out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anemo_pipeline.methods.diagnosis.contrasts import Level, level_of, scores_of
from anemo_pipeline.methods.diagnosis.noise import Channel

UNKNOWN = Level(np.zeros((1, 2)), np.zeros((1, 2)))


def drawn(random, windows):
    """Two links of one sensor, with gaps; and the season's correlation between all windows."""
    days = np.cumsum(random.choice([5, 5, 5, 20], windows))
    present = random.random((1, 2, windows)) < 0.85
    present[..., [0, -1]] = True
    weather, season = (
        np.array([[[a * a, r * a * b], [r * a * b, b * b]]])
        for a, b, r in random.uniform(0.2, 0.9, (2, 3))
    )
    scale = random.uniform(0.5, 2, present.shape)
    channel = Channel(random.normal(size=present.shape), present, scale, weather, season)
    return channel, np.exp(-np.diff(days) / 120), np.exp(-np.abs(days - days[:, None]) / 120)


def covariance(channel, lasting, one, other):
    scale = channel.scale[0]
    passing = np.diag(scale[one] * scale[other]) * channel.weather[0, one, other]
    return passing + channel.season[0, one, other] * lasting


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.integers(3, 30))
def test_sizes_levels_and_their_covariance_equal_the_dense_solution(seed, windows):
    random = np.random.default_rng(seed)
    channel, kept, lasting = drawn(random, windows)
    step = 1.0 * (np.arange(windows) >= random.integers(1, windows))
    sizes, errors = scores_of(channel, channel.present, step[None, None], UNKNOWN, kept).sizes()
    levels, weights = level_of(channel, channel.present, UNKNOWN, kept), np.zeros((2, windows))
    for link, seen in enumerate(channel.present[0]):
        precision = np.linalg.inv(covariance(channel, lasting, link, link)[np.ix_(seen, seen)])
        design = np.column_stack([np.ones(windows), step])[seen]
        weights[link, seen] = np.linalg.solve(design.T @ precision @ design, design.T @ precision)[
            1
        ]
        level = precision.sum(axis=0) @ channel.value[0, link, seen] / precision.sum()
        assert levels[0, link] == pytest.approx(level)
    assert sizes[0, 0] == pytest.approx((weights * channel.value[0]).sum(axis=1))
    dense = [
        [weights[a] @ covariance(channel, lasting, a, b) @ weights[b] for b in (0, 1)]
        for a in (0, 1)
    ]
    assert errors[0, 0] == pytest.approx(np.array(dense))


def test_the_interval_holds_a_step_95_times_in_100():
    random, windows, held = np.random.default_rng(0), 20, []
    step = 1.0 * (np.arange(windows) >= 14)
    for _ in range(400):
        channel, kept, lasting = drawn(random, windows)
        whole = np.block([[covariance(channel, lasting, a, b) for b in (0, 1)] for a in (0, 1)])
        noise = np.linalg.cholesky(whole) @ random.normal(size=2 * windows)
        channel.value[0] = noise.reshape(2, windows) + random.normal(0, 5, (2, 1)) - 2 * step
        sizes, errors = scores_of(channel, channel.present, step[None, None], UNKNOWN, kept).sizes()
        pull = np.linalg.inv(errors[0, 0]).sum(axis=0)
        held.append(abs(pull @ sizes[0, 0] / pull.sum() + 2) < 1.96 / pull.sum() ** 0.5)
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)
