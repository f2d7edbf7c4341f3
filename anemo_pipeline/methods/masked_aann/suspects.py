"""Which sensors to hide from the others, so that a fault shows in its own residual alone.

A slow cup makes its partner look fast. Sets of suspects are therefore compared by likelihood:
the chain rule adds up each suspect's surprise, with those before it hidden, and each has a price.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.methods.masked_aann.encoding import Scene
from anemo_pipeline.methods.masked_aann.residuals import Summary
from anemo_pipeline.methods.masked_aann.settings import SuspectSettings

Suspects = frozenset[int]
# A member, and all that are hidden when it is reconstructed.
Trial = tuple[int, Suspects]

CLEARLY_FAULTY = SuspectSettings(standard_errors=3.0)
# Errors last for hours, so a window's other rows would add little to the search.
_SEARCH_ROWS = 144
_LEAST_ROWS = 6
# Wear slows a cup, and little speeds one up. In squared standard errors.
_PRICE_OF_READING_HIGH = 12.0
# When a sensor and its closest witness move together, the wind is the likelier cause.
_PRICE_OF_FAILING_TOGETHER = 10.0
# A gross fault has no one size, so the chain rule holds for it only roughly.
_UNEVEN_SHARE = 0.08
_SETS_FOLLOWED, _SETS_WEIGHED = 2, 3


def find_suspects(bank: Bank, scene: Scene, settings: SuspectSettings) -> dict[int, float]:
    """The suspect members, and the residual of each in per cent. Half at least stay trusted."""
    search = _Search(bank, scene.thinned(_SEARCH_ROWS), settings.standard_errors)
    for size in range(1, min(settings.max_suspects, len(search.closest) // 2) + 1):
        trials = [
            (member, others | {member})
            for others in search.best(size - 1)
            for member in search.closest
            if member not in others
        ]
        if size == 2:
            # Two close sensors that are equally slow vouch for each other.
            trials += [(one, frozenset((one, other))) for one, other in search.closest.items()]
        search.weigh(trials)
    best = max(search.merits, key=search.merits.__getitem__)
    return {member: search.residuals_pct[member, best] for member in sorted(best)}


class _Search:
    """A score is a residual in standard errors. A set's merit is its surprise less its price."""

    def __init__(self, bank: Bank, scene: Scene, standard_errors: float) -> None:
        self._bank, self._scene, self._least_score = bank, scene, standard_errors
        present = np.flatnonzero(scene.inputs.known.sum(axis=0) >= _LEAST_ROWS).tolist()
        trust = bank.weights["trust"][0]
        self.closest = {
            member: max(present, key=lambda other: (other != member, trust[other, member]))
            for member in present
        }
        self._scores: dict[Trial, float] = {}
        self._surprises: dict[Suspects, float] = {frozenset(): 0.0}
        self.merits: dict[Suspects, float] = {frozenset(): 0.0}
        self.residuals_pct: dict[Trial, float] = {}

    def best(self, size: int) -> list[Suspects]:
        """The few sets of this size that are worth their price."""
        worthy = [one for one, merit in self.merits.items() if len(one) == size and merit >= 0]
        return sorted(worthy, key=self.merits.__getitem__, reverse=True)[:_SETS_FOLLOWED]

    def weigh(self, trials: Sequence[Trial]) -> None:
        """Each trial adds its member to a set that has been weighed."""
        self._score(trials)
        promise = {}
        for member, suspects in trials:
            score = self._scores[member, suspects]
            self._surprises[suspects] = self._surprises[suspects - {member}] + score**2
            if abs(score) > self._least_score:
                promise[suspects] = self._merit(suspects)
        chosen = sorted(promise, key=promise.__getitem__, reverse=True)[:_SETS_WEIGHED]
        self._score((member, suspects) for suspects in chosen for member in sorted(suspects))
        for suspects in chosen:
            scores = {member: self._scores[member, suspects] for member in sorted(suspects)}
            if min(map(abs, scores.values())) > self._least_score:
                chains = [
                    self._surprises[suspects - {member}] + score**2
                    for member, score in scores.items()
                    if suspects - {member} in self._surprises
                ]
                self._surprises[suspects] = float(np.mean(chains))
                self.merits[suspects] = self._merit(suspects)

    def _merit(self, suspects: Suspects) -> float:
        surprise = self._surprises[suspects]
        high = sum(self._scores.get((member, suspects), 0) > 0 for member in suspects)
        together = any(self.closest[member] in suspects for member in suspects)
        return (
            surprise
            - len(suspects) * self._least_score**2
            - high * (_PRICE_OF_READING_HIGH + _UNEVEN_SHARE * surprise)
            - together * _PRICE_OF_FAILING_TOGETHER
        )

    def _score(self, trials: Iterable[Trial]) -> None:
        new = [trial for trial in dict.fromkeys(trials) if trial not in self._scores]
        if not new:
            return
        members, width = [member for member, _ in new], self._scene.speeds_m_s.shape[1]
        hidden = np.array([[one in suspects for one in range(width)] for _, suspects in new])
        found = self._bank.reconstruct(self._scene, hidden, members)
        summary = Summary.of(found.fused(), self._scene.days)
        residuals = np.where(summary.rows >= _LEAST_ROWS, summary.residual_pct, 0)
        scores = residuals / summary.standard_error_pct(self._bank.noise[:, members])
        self.residuals_pct.update(zip(new, residuals.tolist(), strict=True))
        self._scores.update(zip(new, scores.tolist(), strict=True))
