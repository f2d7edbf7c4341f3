import numpy as np
import pytest
from sklearn.decomposition import PCA, KernelPCA
from sklearn.mixture import GaussianMixture

from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.siegel import components
from anemo_pipeline.methods.siegel.aann import Aann, AannSettings
from anemo_pipeline.methods.siegel.clustering import two_gaussians
from anemo_pipeline_tests.methods.plain_mast import plain_record, score, site_of, slowed


@pytest.fixture(scope="module")
def speeds():
    random = np.random.default_rng(0)
    rows = 8 + random.normal(0, [3, 1, 0.5], (150, 3)) @ random.uniform(0, 1, (3, 9))
    return np.split(rows + random.normal(0, 0.05, rows.shape), [100])


def test_pca_is_scikit_learns(speeds):
    training, test = speeds
    reference = PCA(3).fit(training)
    found = components.reconstruct_pca(components.fit_pca(training, 3), test)
    assert found == pytest.approx(reference.inverse_transform(reference.transform(test)))


def test_kernel_pca_from_plain_arrays_is_scikit_learns(speeds):
    centre, scale = speeds[0].mean(axis=0), np.sqrt(speeds[0].var(axis=0).sum())
    training, test = ((rows - centre) / scale for rows in speeds)
    reference = KernelPCA(3, kernel="rbf", gamma=0.1, alpha=1e-4, fit_inverse_transform=True)
    expected = reference.fit(training).inverse_transform(reference.transform(test))
    parameters = components.fit_kernel_pca(speeds[0], 3, 0.1, 1e-4)
    found = components.reconstruct_kernel_pca(parameters, speeds[1])
    assert found == pytest.approx(expected * scale + centre, abs=1e-6)


def test_the_mixture_parts_a_wide_and_a_narrow_cluster_as_scikit_learn_does():
    random = np.random.default_rng(0)
    values = np.concatenate([random.normal(-0.5, 0.25, 200), random.normal(0, 0.04, 500)])
    reference = GaussianMixture(2, random_state=0).fit(values[:, None])
    expected = values[reference.predict(values[:, None]) == reference.means_.argmin()]
    lower, upper = two_gaussians(values)
    assert len(lower) == pytest.approx(len(expected), abs=2)
    assert [lower.mean(), upper.mean()] == pytest.approx([expected.mean(), 0], abs=0.01)


@pytest.mark.parametrize("values", [[], [1.0], [1.0, 1.0], [0.0, 1.0], [0.0] * 50 + [9.0]])
def test_the_mixture_loses_no_value_of_a_degenerate_sample(values):
    assert np.concatenate(two_gaussians(np.array(values))).tolist() == values


@pytest.mark.parametrize(
    ("best", "weights"),
    [
        (0, [9 / 49, 36 / 49, 4 / 49]),
        (1, [0, 1, 0]),
        (2, [0.2, 0.8, 0]),
        (9, [9 / 49, 36 / 49, 4 / 49]),
    ],
)
def test_only_the_best_models_are_fused(best, weights):
    errors = {"a": 2.0, "b": 1.0, "c": 3.0}
    residuals = {
        name: RowValues([0], ("cup",), {"residual_m_s": np.array([[error]])})
        for name, error in errors.items()
    }
    method = Aann(AannSettings(weighted_residuals={"best_models": best}))
    weighted = method.weighted_residuals(None, residuals)
    assert list(weighted.weights.values()) == pytest.approx(weights)
    assert weighted.residuals["residual_m_s"].item() == pytest.approx(np.dot(weights, [2, 1, 3]))


@pytest.mark.parametrize("clustering", ["two_means", "gaussian_mixture"])
@pytest.mark.parametrize("kind", ["pca", "kernel_pca"])
def test_each_variant_passes_clean_data_and_finds_a_gross_fault(kind, clustering):
    record = slowed(plain_record(20), "c30", 0.15, [19])
    # Leave out the shadowed cup, whose wake is a slow cluster too.
    record.channels["b50", "mean"][:] = np.nan
    site = site_of(
        record,
        "aann",
        # This mast's extremes follow its means, which leaves only speed and shear to learn.
        models={"kind": kind, "bottleneck_nodes": 2, "kernel_rows": 150},
        figures_of_merit={"clustering": clustering},
    )
    clean, faulty = score(site, [18, 19])[1]
    assert set(clean.values()) == {"healthy"}
    assert faulty == {**clean, "c30": "degraded"}
