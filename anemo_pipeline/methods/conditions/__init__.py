"""What needs no model: ice, sensors that stand still or stray, and the station's own faults."""

from anemo_pipeline.methods.conditions.findings import ConditionFindings, judge_conditions
from anemo_pipeline.methods.conditions.settings import VERSION, ConditionSettings
from anemo_pipeline.methods.conditions.spells import find_spells, sound_rows

__all__ = [
    "VERSION",
    "ConditionFindings",
    "ConditionSettings",
    "find_spells",
    "judge_conditions",
    "sound_rows",
]
