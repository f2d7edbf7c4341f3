from itertools import islice

import numpy as np
import torch

from anemo_pipeline.methods.networks.early_stopping import stop_early
from anemo_pipeline.methods.networks.levenberg_marquardt import descend, normal_equations
from anemo_pipeline.methods.networks.structure import Structure

SMALL = Structure((3, 4, 2, 4, 3), ("logsig", "linear", "tansig", "linear"))


def test_a_population_in_one_batch_equals_its_members_one_by_one():
    random = np.random.default_rng(0)
    population, inputs = random.normal(size=(5, SMALL.parameter_count)), random.normal(size=(9, 3))
    one_by_one = [SMALL.outputs(weights, inputs) for weights in population]
    np.testing.assert_allclose(SMALL.outputs(population, inputs), one_by_one)


def test_normal_equations_equal_those_of_a_numerical_jacobian():
    random = np.random.default_rng(0)
    weights = random.normal(size=SMALL.parameter_count)
    inputs, targets = random.normal(size=(2, 2500, 3))
    targets[random.random(targets.shape) < 0.2] = np.nan
    counted = ~np.isnan(targets)
    nudges = 1e-6 * np.eye(len(weights))
    change = SMALL.outputs(weights + nudges, inputs) - SMALL.outputs(weights - nudges, inputs)
    jacobian = change[:, counted].T / 2e-6
    misses = (targets - SMALL.outputs(weights, inputs))[counted]

    curvature, gradient = normal_equations(SMALL, *map(torch.tensor, (weights, inputs, targets)))

    np.testing.assert_allclose(curvature, jacobian.T @ jacobian, atol=1e-5)
    np.testing.assert_allclose(gradient, jacobian.T @ misses, atol=1e-5)


def test_descent_explains_99_percent_of_what_another_network_made():
    random = np.random.default_rng(0)
    teacher, start = random.normal(size=(2, SMALL.parameter_count))
    inputs = random.normal(size=(300, 3))
    targets = SMALL.outputs(teacher, inputs)
    epochs = np.array(list(islice(descend(SMALL, start, inputs, targets, 0.01), 100)))
    errors = np.mean((SMALL.outputs(epochs, inputs) - targets) ** 2, axis=(1, 2))
    assert (np.diff(errors) < 1e-9).all()
    assert errors[-1] < 0.01 * targets.var(axis=0).mean()


def test_stopping_keeps_the_best_epoch_and_waits_out_its_patience():
    best = stop_early(
        9.0, iter([5.0, 6.0, 4.0, 3.99, 7.0, 8.0, 1.0]), float, patience=3, min_gain=0.01
    )
    assert (best.weights, best.epochs_run) == (3.99, 6)
