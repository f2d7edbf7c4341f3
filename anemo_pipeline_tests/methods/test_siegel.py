"""The paper's formulas, each against a hand calculation or another library."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA

from anemo_pipeline.engine.in_memory import score_window
from anemo_pipeline.methods.groups import Group, pairs, shear_arrays
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Figure, RowValues
from anemo_pipeline.methods.siegel.aann import (
    Aann,
    AannSettings,
    ShearSettings,
    to_reference_height,
)
from anemo_pipeline.methods.siegel.clustering import slower_cluster, two_means
from anemo_pipeline.methods.siegel.filters import FilterSettings, PairFilterSettings, filter_rows
from anemo_pipeline.methods.siegel.network import (
    NetworkSettings,
    layer_sizes,
    reconstruct,
    split_rows,
    train_network,
)
from anemo_pipeline.methods.siegel.paired_difference import (
    PairedDifference,
    PairedDifferenceSettings,
)
from anemo_pipeline.methods.window import Rows, Window, WindowInfo
from anemo_pipeline.record import Record, Sensor, nominal_times

A, B = Sensor("a", "anemometer", 50), Sensor("b", "anemometer", 50)
SENSORS = (A, B, Sensor("vane", "vane", 48), Sensor("air", "thermometer", 2))
ORDINARY = {"a_mean": 8, "b_mean": 8, "a_std": 1.5, "b_std": 1.5}
ORDINARY |= {"vane_mean": 200, "vane_std": 5, "air_mean": 10}


def window_of(count, rows_before=144, **channels):
    numbers = np.arange(1, count + 1)
    times = nominal_times(numbers)
    values = {
        tuple(name.split("_")): np.broadcast_to(value, count).astype(float)
        for name, value in (ORDINARY | channels).items()
    }
    info = WindowInfo("file", times[0], times[-1], times[0], times[-1], count, 600, SENSORS)
    sound = {sensor.name: np.ones(count, bool) for sensor in SENSORS}
    rows = Rows(times, np.full(count, "file", object), numbers)
    return Window(info, Record(times, SENSORS, values), rows, sound, rows_before)


@pytest.mark.parametrize(
    ("channel", "values", "rule", "dropped"),
    [
        ("b_mean", [0.49, 0.5, 26, 26.01], "speed_range", [1, 0, 0, 1]),
        ("a_mean", [np.nan, 3], "speed_missing", [1, 0]),
        ("b_std", [1.0, 1.01], "speed_std", [1, 0]),
        ("air_mean", [-40.1, -40, 120, 120.1], "temperature_range", [1, 0, 0, 1]),
        ("vane_mean", [50, 50.1, 359], "direction", [1, 0, 0]),
        ("vane_std", [0, 0.1], "direction_std", [1, 0]),
    ],
)
def test_each_filter_rule_at_its_limits(channel, values, rule, dropped):
    window = window_of(len(values), **{channel: values})
    reasons = filter_rows(window, Group((A, B)), PairFilterSettings()).reasons
    assert reasons.tolist() == [rule if one else "" for one in dropped]


def test_steady_speed_is_dropped_for_pairs_only():
    assert filter_rows(window_of(1, a_std=0.2), Group((A, B)), FilterSettings()).kept.all()


@pytest.mark.parametrize(("rows_before", "dropped"), [(0, 20), (15, 5), (20, 0)])
def test_first_twenty_rows_of_a_record_are_dropped(rows_before, dropped):
    kept = filter_rows(window_of(30, rows_before), Group((A, B)), FilterSettings()).kept
    assert kept.tolist() == [False] * dropped + [True] * (30 - dropped)


def test_power_law_to_49_m():
    moved = to_reference_height(
        np.array([[10.0, 10, 10]]), np.array([59.0, 49, 10]), ShearSettings()
    )
    assert moved[0] == pytest.approx([9.7382, 10, 12.5487], abs=1e-4)


@pytest.mark.parametrize(
    ("inputs", "sizes"),
    [(9, (9, 5, 3, 5, 9)), (12, (12, 7, 3, 7, 12)), (6, (6, 4, 3, 4, 6)), (2, (2, 2, 1, 2, 2))],
)
def test_network_sizes(inputs, sizes):
    assert layer_sizes(inputs) == sizes
    assert layer_sizes(inputs, mapping_nodes=11)[1::2] == (11, 11)


def test_rows_are_split_70_30_without_overlap():
    training, validation = split_rows(1000, NetworkSettings())
    assert len(training) == 700
    assert sorted([*training, *validation]) == list(range(1000))


@pytest.fixture(scope="module")
def curved_data():
    """Nine inputs that depend on three causes, in part through their products."""
    random = np.random.default_rng(0)
    causes = random.normal(size=(900, 3))
    mixed = causes @ random.normal(size=(3, 9))
    return 8 + mixed + 0.3 * np.outer(causes[:, 0] ** 2, random.normal(size=9))


@pytest.fixture(scope="module")
def trained(curved_data):
    return train_network(
        curved_data[:600], curved_data[600:750], NetworkSettings(max_iterations=200)
    )


def test_network_beats_linear_pca_on_rows_it_has_not_seen(curved_data, trained):
    unseen = curved_data[750:]
    pca = PCA(3).fit(curved_data[:600])
    linear = np.std(unseen - pca.inverse_transform(pca.transform(unseen)))
    assert np.std(unseen - reconstruct(trained, unseen)) < 0.7 * linear


def test_stored_weights_give_what_torch_layers_give(curved_data, trained):
    linear = [torch.nn.Linear(*trained[f"weight_{n}"].shape).double() for n in range(4)]
    for n, layer in enumerate(linear):
        weights = {"weight": trained[f"weight_{n}"].T, "bias": trained[f"bias_{n}"]}
        layer.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    network = torch.nn.Sequential(
        linear[0], torch.nn.Tanh(), *linear[1:3], torch.nn.Tanh(), linear[3]
    )
    output = network(torch.tensor((curved_data - trained["centre"]) / trained["scale"]))
    expected = output.detach().numpy() * trained["scale"] + trained["centre"]
    assert reconstruct(trained, curved_data) == pytest.approx(expected)


def test_training_is_seeded(curved_data):
    def weights(seed):
        settings = NetworkSettings(seed=seed, max_iterations=20)
        return train_network(curved_data[:200], curved_data[200:300], settings)["weight_0"].tolist()

    assert weights(1) == weights(1) != weights(2)


def test_training_stops_when_the_validation_error_stops_falling(curved_data):
    unrelated = np.random.default_rng(1).normal(8, 1, (100, 9))
    endless = NetworkSettings(max_iterations=10**7)
    stopped = train_network(curved_data[:200], unrelated, endless)
    brief = train_network(curved_data[:200], unrelated, NetworkSettings(max_iterations=200))
    assert stopped["weight_0"].tolist() == brief["weight_0"].tolist()


def test_models_are_weighted_by_inverse_squared_error():
    window = window_of(1)

    def residuals(mean, maximum):
        columns = {"residual_m_s": np.array([mean]), "max_residual_m_s": np.array([maximum])}
        return RowValues(window.rows, ("a", "b"), columns)

    # The squared errors sum to 1 and 4, so the weights are 1 : 1/4.
    models = {"near": residuals([0.6, 0], [0, 0.8]), "far": residuals([0, -2.0], [0, 0.0])}
    weighted = Aann(AannSettings()).weighted_residuals(Case(window.info, Group((A, B))), models)
    assert weighted.weights == pytest.approx({"near": 0.8, "far": 0.2})
    assert weighted.residuals["residual_m_s"][0] == pytest.approx([0.48, -0.4])


@given(st.integers(0, 10_000), st.integers(3, 300))
def test_two_means_is_never_worse_than_scikit_learn(seed, count):
    random = np.random.default_rng(seed)
    values = random.normal(0, 0.2, count) - random.uniform(0, 1) * (random.random(count) < 0.3)
    ours = sum(cluster.var() * len(cluster) for cluster in two_means(values))
    assert ours <= KMeans(2, n_init=5, random_state=0).fit(values[:, None]).inertia_ + 1e-9


@pytest.mark.parametrize(
    ("slow", "normal", "figure"), [(60, 200, -1), (59, 200, 0.1), (200, 59, -1), (59, 59, np.nan)]
)
def test_cluster_under_60_samples_is_passed_over(slow, normal, figure):
    clusters = two_means(np.array([-1.0] * slow + [0.1] * normal))
    assert slower_cluster("a", clusters, 60).value == pytest.approx(figure, nan_ok=True)


def test_sample_counts_scale_with_the_logging_interval():
    info = window_of(1).info
    assert [replace(info, interval_s=s).samples(60) for s in (60, 600, 3600)] == [600, 60, 10]


def test_only_a_fourth_anemometer_has_the_wider_threshold():
    figures = [Figure(name, -0.4, 700) for name in "abcd"]
    labels = Aann(AannSettings()).labels(Case(window_of(1).info, Group((A, B))), figures)
    expected = [("degraded", -0.35)] * 3 + [("healthy", -0.5)]
    assert [(label.status, label.threshold) for label in labels] == expected


def test_the_wider_threshold_can_start_higher_up():
    figures = [Figure(name, -0.4, 700) for name in "abc"]
    method = Aann(AannSettings(labels={"upper_sensors": 2}))
    labels = method.labels(Case(window_of(1).info, Group((A, B))), figures)
    assert [label.threshold for label in labels] == [-0.35, -0.35, -0.5]


@pytest.mark.parametrize(("lag", "status"), [(0.37, "healthy"), (0.38, "degraded")])
def test_pair_blames_the_anemometer_that_lags_part_of_the_time(lag, status):
    window = window_of(300, b_mean=[8 - lag] * 100 + [8] * 200)
    _, labels = score_window(PairedDifference(PairedDifferenceSettings()), window, [])
    assert [label.status for label in labels] == ["healthy", status]
    assert [label.figure_of_merit for label in labels] == pytest.approx([0, -lag])


def test_mixed_mast_has_a_pair_per_height_and_an_array_per_boom():
    named = [("80S", 80), ("80N", 80), ("60N", 60), ("60S", 60), ("40N", 40)]
    cups = [Sensor(name, "anemometer", height, name[-1]) for name, height in named]
    assert [group.name for group in pairs(cups)] == ["80N / 80S", "60N / 60S"]
    assert [group.name for group in shear_arrays(cups)] == ["80N / 60N / 40N", "80S / 60S / 40N"]
