"""Cut training rows to the length of a window, so that their statistics are comparable."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.method import Sample
from anemo_pipeline.methods.window import WINDOW_LENGTH


def window_long_chunks(samples: Iterable[Sample], min_samples: int) -> Iterator[Sample]:
    """Each five days that hold at least this many 10-minute samples."""
    for sample in samples:
        window = sample.case.window
        chunk_of_row = (sample.values.rows.times - window.start) // WINDOW_LENGTH
        for chunk, rows in zip(*np.unique(chunk_of_row, return_counts=True), strict=True):
            if rows >= window.samples(min_samples):
                yield replace(sample, values=sample.values.take(chunk_of_row == chunk))
