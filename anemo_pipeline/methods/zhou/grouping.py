"""Which turbines see the same wind (section 2)."""

from itertools import islice
from math import ceil

import numpy as np
from pydantic import Field, PositiveFloat

from anemo_pipeline.methods.zhou.network import five_layers
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, IntArray

# With fewer, a disagreement cannot be pinned on one turbine.
_MIN_TURBINES = 3
_MIN_SHARED_ROWS = 100
_UNRELATED_M_S = 100.0
_CHECK_ROWS = 1000
_CHECK_EPOCHS = 15


class GroupSettings(Options):
    max_distance_m_s: PositiveFloat = 1.5
    max_turbines: int = Field(default=7, ge=2 * _MIN_TURBINES - 1)
    """A network's cost grows with the fourth power of its turbines."""
    max_stand_in_ratio: PositiveFloat = 3.0
    """The paper finds 1.04 to 1.14 for a member of the group, and 5.8 to 6.9 for an outsider."""


def distances(speeds_m_s: FloatArray) -> FloatArray:
    """Equation 1: the root mean square difference of each two turbines, on rows with both."""
    known = (~np.isnan(speeds_m_s)).astype(float)
    speeds = np.nan_to_num(speeds_m_s)
    shared, squares = known.T @ known, (speeds**2).T @ known
    mean_squares = (squares + squares.T - 2 * speeds.T @ speeds) / np.maximum(shared, 1)
    return np.where(shared < _MIN_SHARED_ROWS, _UNRELATED_M_S, np.sqrt(np.abs(mean_squares)))


def turbine_groups(speeds_m_s: FloatArray, settings: GroupSettings) -> list[IntArray]:
    """Columns by group, from average linkage. Every turbine is in exactly one group.

    The tree is cut down to branches that are close and small enough. A branch of one or two
    then joins the nearest group, which is halved if that makes it too large.
    """
    from scipy.cluster.hierarchy import linkage, to_tree

    between = distances(speeds_m_s)
    root = to_tree(linkage(between[np.triu_indices(len(between), 1)], "average"))
    branches, groups = [root], []
    while branches:
        branch = branches.pop()
        if branch.dist <= settings.max_distance_m_s and branch.count <= settings.max_turbines:
            groups.append(branch.pre_order())
        else:
            branches += [branch.left, branch.right]
    while len(groups) > 1 and len(smallest := min(groups, key=len)) < _MIN_TURBINES:
        groups.remove(smallest)
        min(groups, key=lambda group: between[np.ix_(group, smallest)].mean()).extend(smallest)
    leaves = np.array(root.pre_order())
    parts = [
        np.sort(part)
        for group in groups
        for part in np.array_split(
            leaves[np.isin(leaves, group)], ceil(len(group) / settings.max_turbines)
        )
    ]
    return sorted(parts, key=lambda part: int(part[0]))


def stand_in_ratios(speeds_m_s: FloatArray, random: np.random.Generator) -> FloatArray:
    """Per turbine, how many times a perceptron's squared error grows when it stands in.

    A perceptron learns one of the other turbines from the rest. The turbine then takes the
    place of each input in turn (tables 1 and 2). NaN with too few turbines or complete rows.
    """
    from anemo_pipeline.methods.networks.levenberg_marquardt import descend

    complete = random.permutation(speeds_m_s[~np.isnan(speeds_m_s).any(axis=1)])[:_CHECK_ROWS]
    turbines = speeds_m_s.shape[1]
    ratios = np.full(turbines, np.nan)
    if turbines < _MIN_TURBINES or len(complete) < _MIN_SHARED_ROWS or not complete.std():
        return ratios
    scaled = (complete - complete.mean()) / complete.std()
    structure = five_layers(turbines - 2, 4, 4, 4, 1)
    central_first = np.argsort(distances(complete).sum(axis=1), kind="stable")
    for candidate in range(turbines):
        target, *others = central_first[central_first != candidate]
        inputs, wanted = scaled[:, others], scaled[:, [target]]
        start = random.uniform(-1, 1, structure.parameter_count)
        *_, weights = start, *islice(descend(structure, start, inputs, wanted, 1.0), _CHECK_EPOCHS)
        swapped = [np.where(swap, scaled[:, [candidate]], inputs) for swap in np.eye(len(others))]
        error, *errors = (
            np.mean((structure.outputs(weights, rows) - wanted) ** 2) for rows in (inputs, *swapped)
        )
        ratios[candidate] = np.mean(errors) / max(float(error), 1e-6)
    return ratios
