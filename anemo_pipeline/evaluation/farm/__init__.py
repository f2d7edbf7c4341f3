"""The comparison of Zhou et al. (2021) on a wind farm, and a simulated farm."""

from anemo_pipeline.evaluation.farm.comparison import compare_farm_models

__all__ = ["compare_farm_models"]
