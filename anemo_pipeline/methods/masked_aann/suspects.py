"""Which sensors to hide from the others, so that a fault shows in its own residual alone.

A slow cup makes its partner look fast. Sets of suspects are therefore compared by likelihood:
the chain rule adds up each suspect's surprise, with those before it hidden, and each has a price.
"""

from collections.abc import Iterable

import numpy as np

from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.methods.masked_aann.encoding import Scene
from anemo_pipeline.methods.masked_aann.residuals import Summary
from anemo_pipeline.methods.masked_aann.settings import SuspectSettings

Suspects = tuple[int, ...]

# Errors last for hours, so a window's other rows would add little to the search.
_SEARCH_ROWS = 180
_LEAST_ROWS = 6
# Wear slows a cup, and little speeds one up. In squared standard errors.
_PRICE_OF_READING_HIGH = 12.0
# When a sensor and its closest witness move together, the wind is the likelier cause.
_PRICE_OF_FAILING_TOGETHER = 10.0
# A gross fault has no one size, so the chain rule holds for it only roughly.
_UNEVEN_SHARE = 0.08
_SETS_FOLLOWED = 2


def find_suspects(bank: Bank, scene: Scene, settings: SuspectSettings) -> dict[int, float]:
    """The suspect members, and the residual of each in per cent. Half at least stay trusted."""
    search = _Search(bank, scene.thinned(_SEARCH_ROWS), settings.standard_errors)
    most = min(settings.max_suspects, len(search.closest) // 2)
    for size in range(1, most + 1):
        sets = [
            (*others, member)
            for others in search.best(size - 1)
            for member in search.closest
            if member not in others
        ]
        if size == 2:
            # Two close sensors that are equally slow vouch for each other.
            sets += search.closest.items()
        search.weigh(sets)
    return search.residuals_pct[max(search.merits, key=search.merits.__getitem__)]


class _Search:
    def __init__(self, bank: Bank, scene: Scene, standard_errors: float) -> None:
        self._bank, self.scene, self._price = bank, scene, standard_errors**2
        present = np.flatnonzero(scene.inputs.known.sum(axis=0) >= _LEAST_ROWS).tolist()
        trust = bank.weights["trust"][0]
        self.closest = {
            member: max(present, key=lambda other: (other != member, trust[other, member]))
            for member in present
        }
        self._surprises: dict[Suspects, float] = {(): 0.0}
        self.merits: dict[Suspects, float] = {(): 0.0}
        self.residuals_pct: dict[Suspects, dict[int, float]] = {(): {}}

    def best(self, size: int) -> list[Suspects]:
        """The few sets of this size that are worth their price."""
        worthy = [one for one, merit in self.merits.items() if len(one) == size and merit >= 0]
        return sorted(worthy, key=self.merits.__getitem__, reverse=True)[:_SETS_FOLLOWED]

    def weigh(self, candidates: Iterable[Suspects]) -> None:
        sets = sorted({tuple(sorted(one)) for one in candidates if len(set(one)) == len(one)})
        if not sets:
            return
        members = np.ravel(sets).tolist()
        marks = np.eye(self.scene.speeds_m_s.shape[1], dtype=bool)[np.array(sets)].any(axis=1)
        found = self._bank.reconstruct(self.scene, marks.repeat(len(sets[0]), axis=0), members)
        summary = Summary.of(found.fused(), self.scene.days)
        residuals = np.where(summary.rows >= _LEAST_ROWS, summary.residual_pct, 0)
        errors = summary.standard_error_pct(self._bank.noise[:, members])
        scores = (residuals / errors).reshape(len(sets), -1)
        for suspects, own, sizes in zip(sets, scores, residuals.reshape(scores.shape), strict=True):
            chains = [
                self._surprises[rest] + own[place] ** 2
                for place in range(len(suspects))
                if (rest := suspects[:place] + suspects[place + 1 :]) in self._surprises
            ]
            surprise = self._surprises[suspects] = float(np.mean(chains))
            if (own**2).min() > self._price:
                high = (_PRICE_OF_READING_HIGH + _UNEVEN_SHARE * surprise) * (own > 0).sum()
                together = _PRICE_OF_FAILING_TOGETHER * any(
                    self.closest[one] in suspects for one in suspects
                )
                self.merits[suspects] = surprise - self._price * len(suspects) - high - together
                self.residuals_pct[suspects] = dict(zip(suspects, sizes.tolist(), strict=True))
