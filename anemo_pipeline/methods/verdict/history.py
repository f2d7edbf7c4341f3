"""The figures of `sector_ratio` for one mast or farm, as arrays over its windows."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.evidence import Replacement, WindowEvidence
from anemo_pipeline.methods.results import Figure, Model
from anemo_pipeline.methods.sector_ratio.method import SectorRatio
from anemo_pipeline.methods.sector_ratio.noise import Noise


class History:
    """Axes are (window, sensor, witness). Sensors with fewer witnesses get empty ones."""

    def __init__(
        self,
        windows: Sequence[WindowEvidence],
        profiles: Mapping[str, Model],
        replacements: Sequence[Replacement],
    ) -> None:
        self.windows = [found.window for found in windows]
        self.profiles = list(profiles.values())
        self.sensors = list(profiles)
        self.replacements = replacements
        place = {sensor: index for index, sensor in enumerate(profiles)}
        width = max(len(profile.sensors) - 1 for profile in self.profiles)
        shape = (len(windows), len(place))
        # Each sensor, then its witnesses, as places; one past the end for any that is not judged.
        self.members = np.full((len(place), width + 1), len(place))
        self.noise = Noise.stacked([Noise.of(profile) for profile in self.profiles], width)
        for index, profile in enumerate(self.profiles):
            count = len(profile.sensors) - 1
            self.members[index, : count + 1] = [place.get(s, len(place)) for s in profile.sensors]
        self.figures: dict[tuple[int, int], Figure] = {}
        self.sums = np.zeros((4, *shape, width))
        self.cold = np.zeros(shape, dtype=bool)
        for window, found in enumerate(windows):
            for figure in found.figures.get(SectorRatio.name, ()):
                if figure.sensor in place and "sums" in figure.series:
                    index, sums = place[figure.sensor], figure.series["sums"].reshape(4, -1)
                    self.figures[window, index] = figure
                    self.sums[:, window, index, : sums.shape[1]] = sums
                    self.cold[window, index] = figure.details["cold_share"] > 0
        self.replaced = np.zeros(shape, dtype=bool)
        ends = np.array([window.end for window in self.windows])
        for change in replacements:
            if change.sensor in place and change.time < ends[-1]:
                self.replaced[np.searchsorted(ends, change.time, "right"), place[change.sensor]] = (
                    True
                )
