"""The PHM 2011 data challenge: a simulated corpus, the answer codes, and their score."""

from anemo_pipeline.evaluation.challenge.corpus import SimulatedFile, simulate, write_corpus

__all__ = ["SimulatedFile", "simulate", "write_corpus"]
