"""The PHM 2011 data challenge: a simulated corpus, the answer codes, and their score."""

from anemo_pipeline.evaluation.challenge.corpus import TRUTH_FILE, simulate, write_corpus
from anemo_pipeline.evaluation.challenge.scoring import (
    read_truth,
    score_challenge,
    score_simulation,
)

__all__ = [
    "TRUTH_FILE",
    "read_truth",
    "score_challenge",
    "score_simulation",
    "simulate",
    "write_corpus",
]
