"""Contestant A: Siegel and Lee's paper as an analyst's script, for files in the PHM 2011 layout.

It shares no code with Anemo, so equal labels also check one against the other.

    python benchmarks/paper_script.py FOLDER
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from sklearn.cluster import KMeans

STATISTICS = ("mean", "std", "max", "min")


@dataclass
class Network:
    layers: torch.nn.Sequential
    centre: np.ndarray
    scale: float

    def residuals(self, inputs: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            outputs = self.layers(torch.tensor((inputs - self.centre) / self.scale).float())
        return inputs - (outputs.numpy() * self.scale + self.centre)


def read(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, sep="\t", header=None)
    cups = {16: 2, 25: 3, 30: 4}[table.shape[1]]
    heights = [f"height{cup}" for cup in range(cups)] if cups > 2 else []
    sensors = [*(f"cup{cup}" for cup in range(cups)), "vane", "air"]
    names = heights + [f"{sensor}_{statistic}" for sensor in sensors for statistic in STATISTICS]
    return table.iloc[:, : len(names)].set_axis(names, axis=1).astype(float)


def cup_count(table: pd.DataFrame) -> int:
    return len(table.filter(regex=r"^cup\d_mean").columns)


def filter_rows(table: pd.DataFrame) -> pd.DataFrame:
    table = table.iloc[20:]
    means = table.filter(regex=r"^cup\d_mean")
    keep = ((means >= 0.5) & (means <= 26)).all(axis=1)
    keep &= ((table["air_mean"] - 32) / 1.8).between(-40, 120)
    keep &= (table["vane_mean"] > 50) & (table["vane_std"] > 0)
    if cup_count(table) == 2:
        keep &= (table["cup0_std"] > 1) & (table["cup1_std"] > 1)
    return table[keep]


def normalize(table: pd.DataFrame) -> pd.DataFrame:
    cups = range(cup_count(table))
    if len(cups) == 2:
        return table[["cup0_mean", "cup1_mean"]]
    return pd.DataFrame(
        {
            f"cup{n}_{name}": table[f"cup{n}_{name}"] * (49 / table[f"height{n}"]) ** (1 / 7)
            for name in ("mean", "max", "min")
            for n in cups
        }
    )


def new_layers(inputs: int) -> torch.nn.Sequential:
    mapping, linear = {9: 5, 12: 7}[inputs], torch.nn.Linear
    encoder = linear(inputs, mapping), torch.nn.Tanh(), linear(mapping, 3)
    return torch.nn.Sequential(
        *encoder, linear(3, mapping), torch.nn.Tanh(), linear(mapping, inputs)
    )


def train(
    training: np.ndarray, validation: np.ndarray, good_enough_m_s: float = 0
) -> tuple[Network, float]:
    """Adam, until the validation error is good enough or stops falling. Returns that error too."""
    torch.manual_seed(0)
    centre = training.mean(axis=0)
    network = Network(new_layers(training.shape[1]), centre, (training - centre).std())
    rows = torch.tensor((training - centre) / network.scale).float()
    optimizer = torch.optim.Adam(network.layers.parameters(), lr=0.01)
    errors: list[float] = []
    while len(errors) < 200:
        for _ in range(50):
            optimizer.zero_grad()
            torch.nn.functional.mse_loss(network.layers(rows), rows).backward()
            optimizer.step()
        errors.append(float(np.sqrt(np.mean(network.residuals(validation) ** 2))))
        if errors[-1] <= good_enough_m_s or min(errors) > 0.998 * min(errors[:-10], default=np.inf):
            break
    return network, min(errors)


def model_residuals(table: pd.DataFrame, networks: list[Network]) -> pd.DataFrame:
    if cup_count(table) == 2:
        difference = table["cup0_mean"] - table["cup1_mean"]
        return pd.DataFrame({"cup0_mean": difference, "cup1_mean": -difference, "model": 0})
    return pd.concat(
        pd.DataFrame(network.residuals(table.to_numpy()), columns=table.columns).assign(model=n)
        for n, network in enumerate(networks)
        if len(network.centre) == table.shape[1]
    )


def weighted_residuals(residuals: pd.DataFrame) -> pd.DataFrame:
    columns = residuals.columns.drop("model")
    if residuals.empty:
        return residuals[columns]
    by_model = np.array([rows[columns].to_numpy() for _, rows in residuals.groupby("model")])
    inverse = 1 / (by_model**2).sum(axis=(1, 2))
    return pd.DataFrame(np.tensordot(inverse / inverse.sum(), by_model, 1), columns=columns)


def figures_of_merit(residuals: pd.DataFrame) -> pd.DataFrame:
    figures = []
    for cup in range(cup_count(residuals)):
        values = residuals[[f"cup{cup}_mean"]].to_numpy()
        means = []
        if len(values) >= 60:
            cluster = KMeans(2, n_init=5, random_state=0).fit_predict(values)
            means = [values[cluster == n].mean() for n in (0, 1) if (cluster == n).sum() >= 60]
        figures.append(min(means, default=np.nan))
    return pd.DataFrame({"cup": range(len(figures)), "figure": figures})


def labels(figures: pd.DataFrame) -> pd.DataFrame:
    thresholds = -0.375 if len(figures) == 2 else np.where(figures["cup"] < 3, -0.35, -0.5)
    status = np.where(figures["figure"] < thresholds, "degraded", "healthy")
    return figures.assign(status=np.where(figures["figure"].isna(), "insufficient_data", status))


def score(path: Path, networks: list[Network]) -> list[str]:
    residuals = model_residuals(normalize(filter_rows(read(path))), networks)
    return list(labels(figures_of_merit(weighted_residuals(residuals)))["status"])


def main(folder: Path) -> None:
    networks = []
    for path in sorted(folder.glob("shearTrng*")):
        rows = np.random.default_rng(0).permutation(normalize(filter_rows(read(path))).to_numpy())
        networks.append(train(*np.split(rows, [round(0.7 * len(rows))]))[0])
    for path in sorted(folder.iterdir()):
        print(path.name, *score(path, networks))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
