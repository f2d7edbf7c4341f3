"""The paper's networks (equations 2 to 9, and table 3)."""

from collections.abc import Callable

import numpy as np

from anemo_pipeline.methods.networks.structure import Structure
from anemo_pipeline.record import FloatArray

# Table 3's mapping and bottleneck nodes for six turbines, the chosen one first.
_PAPER_NODES = ((23, 5), (19, 5), (19, 4), (17, 4), (15, 3))


def five_layers(*sizes: int) -> Structure:
    """Equation 8 misprints tansig, whose numerator is 2: it is tanh."""
    return Structure(sizes, ("logsig", "tansig", "logsig", "linear"))


def candidate_structures(turbines: int) -> list[Structure]:
    """First the paper's 6-23-5-23-6, as n, 4n - 1, n - 1, 4n - 1, n.

    The others are as much narrower than that as they are in table 3.
    """
    widest, widest_neck = _PAPER_NODES[0]
    structures = []
    for nodes, neck in _PAPER_NODES:
        mapping = round((4 * turbines - 1) * nodes / widest)
        bottleneck = max(1, turbines - 1 - widest_neck + neck)
        structures.append(five_layers(turbines, mapping, bottleneck, mapping, turbines))
    return structures


def in_single_precision(
    structure: Structure, weights: FloatArray
) -> Callable[[FloatArray], FloatArray]:
    """The network's mapping. It takes half the time, and errs by far less than a logger rounds."""
    single: FloatArray = weights.astype(np.float32)
    return lambda inputs: structure.outputs(single, inputs.astype(np.float32))
