"""The random series from which simulated weather is made."""

import numpy as np

from anemo_pipeline.record import FloatArray


def wander(random: np.random.Generator, shape: tuple[int, ...], kept: float) -> FloatArray:
    """Series of unit variance along the first axis, in which each row keeps a share of the last."""
    from scipy.signal import lfilter

    shocks = random.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], shocks, axis=0))
