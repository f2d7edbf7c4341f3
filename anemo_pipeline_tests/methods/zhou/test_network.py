from itertools import islice

import numpy as np
import pytest
import torch

from anemo_pipeline.methods.zhou.levenberg_marquardt import descend, normal_equations
from anemo_pipeline.methods.zhou.network import Structure
from anemo_pipeline.methods.zhou.training import (
    TrainedNetwork,
    TrainingSettings,
    best_network,
    candidate_structures,
    noise_reduction_pct,
    train_group,
)

SMALL = Structure((3, 4, 2, 4, 3))


def test_six_turbines_get_the_papers_network():
    structure = Structure.for_group(6)
    assert (str(structure), structure.parameter_count) == ("6-23-5-23-6", 563)


def test_six_turbines_get_the_papers_candidates():
    hidden = {structure.sizes[1:4] for structure in candidate_structures(6)}
    assert hidden == {(17, 4, 17), (15, 3, 15), (23, 5, 23), (19, 5, 19), (19, 4, 19)}


def test_layers_are_logsig_tansig_logsig_and_linear():
    def logsig(x):
        return 1 / (1 + np.exp(-x))

    tansig = 2 / (1 + np.exp(-2 * (3 * logsig(2 * 0.7 - 1) - 2))) - 1
    weights = np.array([2, -1, 3, -2, -1, 0.5, 4, 1.0])
    output = Structure((1, 1, 1, 1, 1)).outputs(weights, np.array([[0.7]]))
    assert output.item() == pytest.approx(4 * logsig(0.5 - tansig) + 1)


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


def test_descent_finds_a_network_that_made_the_targets():
    random = np.random.default_rng(0)
    teacher, start = random.normal(size=(2, SMALL.parameter_count))
    inputs = random.normal(size=(300, 3))
    targets = SMALL.outputs(teacher, inputs)
    weights, errors = zip(*islice(descend(SMALL, start, inputs, targets), 100), strict=True)
    assert (np.diff(errors) < 0).all()
    assert (
        np.mean((SMALL.outputs(weights[-1], inputs) - targets) ** 2) < 1e-3 * targets.var(0).mean()
    )


def test_averaging_four_inputs_removes_three_quarters_of_the_noise():
    inputs, noise = np.random.default_rng(0).normal(size=(2, 20_000, 4))
    reduction = noise_reduction_pct(lambda rows: rows @ np.full((4, 4), 0.25), inputs, noise)
    assert reduction == pytest.approx(75, abs=1)


def test_the_papers_table_3_selects_its_structure():
    table = [
        (17, 4, 9.4897e-7, 187, 32.62),
        (15, 3, 9.7639e-7, 191, 28.34),
        (23, 5, 9.6016e-7, 35, 36.44),
        (19, 5, 9.6580e-7, 55, 35.08),
        (19, 4, 9.6183e-7, 46, 33.72),
    ]
    networks = []
    for mapping, bottleneck, mse, seconds, reduction in table:
        structure = Structure.auto_associative(6, mapping, bottleneck)
        epochs = seconds / structure.parameter_count**2
        networks.append(TrainedNetwork(structure, None, None, 1, 0, epochs, mse**0.5, reduction))
    assert str(best_network(networks).structure) == "6-23-5-23-6"


def test_structure_search_gives_a_narrower_network_for_one_common_wind():
    random = np.random.default_rng(0)
    speeds = random.uniform(3, 12, (600, 1)) + random.normal(0, 0.1, (600, 4))
    settings = TrainingSettings(search_structure=True, max_epochs=25, search={"iterations": 3})
    network = train_group(speeds, settings)
    assert network.structure.parameter_count < Structure.for_group(4).parameter_count
    assert network.validation_rmse_m_s < settings.input_noise_m_s


@pytest.mark.parametrize("weight", [0.0, 0.5])
def test_training_recovers_from_a_search_that_ends_on_equal_weights(weight):
    speeds = np.random.default_rng(0).uniform(3, 12, (600, 1)).repeat(4, axis=1)
    settings = TrainingSettings(max_epochs=25)
    network = train_group(speeds, settings, lambda _, count, *__: np.full(count, weight))
    assert network.validation_rmse_m_s < settings.input_noise_m_s
