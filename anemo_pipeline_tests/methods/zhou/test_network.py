import numpy as np
import pytest

from anemo_pipeline.methods.zhou.network import candidate_structures, five_layers
from anemo_pipeline.methods.zhou.training import (
    TrainedNetwork,
    TrainingSettings,
    best_network,
    noise_reduction_pct,
    train_group,
)


def test_six_turbines_get_the_papers_network():
    structure = candidate_structures(6)[0]
    assert (str(structure), structure.parameter_count) == ("6-23-5-23-6", 563)


def test_six_turbines_get_the_papers_candidates():
    hidden = {structure.sizes[1:4] for structure in candidate_structures(6)}
    assert hidden == {(17, 4, 17), (15, 3, 15), (23, 5, 23), (19, 5, 19), (19, 4, 19)}


def test_layers_are_logsig_tansig_logsig_and_linear():
    def logsig(x):
        return 1 / (1 + np.exp(-x))

    tansig = 2 / (1 + np.exp(-2 * (3 * logsig(2 * 0.7 - 1) - 2))) - 1
    weights = np.array([2, -1, 3, -2, -1, 0.5, 4, 1.0])
    output = five_layers(1, 1, 1, 1, 1).outputs(weights, np.array([[0.7]]))
    assert output.item() == pytest.approx(4 * logsig(0.5 - tansig) + 1)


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
        structure = five_layers(6, mapping, bottleneck, mapping, 6)
        epochs = seconds / structure.parameter_count**2
        networks.append(TrainedNetwork(structure, None, None, 1, 0, epochs, mse**0.5, reduction))
    assert str(best_network(networks).structure) == "6-23-5-23-6"


def test_structure_search_gives_a_narrower_network_for_one_common_wind():
    random = np.random.default_rng(0)
    speeds = random.uniform(3, 12, (600, 1)) + random.normal(0, 0.1, (600, 4))
    settings = TrainingSettings(search_structure=True, max_epochs=25, search={"iterations": 3})
    network = train_group(speeds, settings)
    assert network.structure.parameter_count < candidate_structures(4)[0].parameter_count
    assert network.validation_rmse_m_s < settings.input_noise_m_s


@pytest.mark.parametrize("weight", [0.0, 0.5])
def test_training_recovers_from_a_search_that_ends_on_equal_weights(weight):
    speeds = np.random.default_rng(0).uniform(3, 12, (600, 1)).repeat(4, axis=1)
    settings = TrainingSettings(max_epochs=25)
    network = train_group(speeds, settings, lambda _, count, *__: np.full(count, weight))
    assert network.search_collapsed
    assert network.validation_rmse_m_s < settings.input_noise_m_s


@pytest.mark.parametrize("seed", range(5))
def test_the_search_ends_on_a_network_that_follows_its_inputs(seed):
    random = np.random.default_rng(0)
    speeds = random.uniform(3, 12, (300, 1)) + random.normal(0, 0.3, (300, 4))
    network = train_group(speeds, TrainingSettings(max_epochs=1, seed=seed))
    assert not network.search_collapsed
    assert network.start_rmse_m_s < speeds.std() / 5


def test_the_layers_can_be_set():
    speeds = np.random.default_rng(0).uniform(3, 12, (200, 4))
    settings = TrainingSettings(layers=(6, 2, 5), max_epochs=1, search={"iterations": 0})
    assert str(train_group(speeds, settings).structure) == "4-6-2-5-4"
