"""How well a bank explains some rows: which mast are they from, and has a vane turned?"""

import numpy as np

from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.methods.masked_aann.encoding import Scene
from anemo_pipeline.methods.masked_aann.residuals import Summary
from anemo_pipeline.methods.masked_aann.suspects import CLEARLY_FAULTY, find_suspects

SAMPLE_ROWS = 90
# In log-likelihood per reading: what it costs to suppose a fault, and to disbelieve the vanes.
_FAULT_PRICE, _VANE_PRICE = 0.3, 0.15


def misfit(bank: Bank, scene: Scene, fault_price: float = _FAULT_PRICE) -> float:
    """The mean negative log-likelihood under Student's t, allowing each sensor a steady fault."""
    found = bank.each_hidden(scene, list(range(len(bank.encoding.cups)))).fused()
    judged = found.judged > 0
    if not judged.any():
        return np.inf
    levels = np.array([0, 1])[:, None, None] * Summary.of(found, scene.days).residual_pct
    scores = (found.residual_pct - levels) / found.uncertainty_pct
    costs = np.log(found.uncertainty_pct) + 2.5 * np.log1p(scores**2 / 4)
    sound, faulty = np.where(judged, costs, 0).sum(axis=1)
    return float(np.minimum(sound, faulty + fault_price * judged.sum(axis=0)).sum() / judged.sum())


def with_vanes_set_right(bank: Bank, scene: Scene) -> Scene:
    """Where the direction misleads the networks, it is turned until it fits, or else hidden.

    Steady faults cost nothing here, or a slow cup could be turned into the mast's shadow.
    """
    if np.isnan(scene.direction_deg).all():
        return scene
    sample, network = scene.thinned(SAMPLE_ROWS), bank.only(0)

    def cost(degrees: float) -> float:
        return misfit(network, sample.turned(degrees), fault_price=0)

    if cost(0) <= cost(np.nan) + _VANE_PRICE:
        return scene
    # A grossly faulty cup misleads the networks too, and the vanes are not to blame for that.
    sample = sample.hiding(find_suspects(bank, sample.turned(np.nan), CLEARLY_FAULTY))
    blind = cost(np.nan)
    if cost(0) <= blind + _VANE_PRICE:
        return scene
    turn = min(np.arange(0.0, 360, 10), key=cost)
    turn = min(turn + np.arange(-6, 7, 2), key=cost)
    return scene.turned(turn if cost(turn) < blind else np.nan)
