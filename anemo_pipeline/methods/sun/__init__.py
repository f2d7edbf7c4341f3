"""Sun, Chen and Cheng: a pair's pattern against direction, and an array's profile."""

from anemo_pipeline.methods.sun.direction_pattern import DirectionPattern
from anemo_pipeline.methods.sun.shear_profile import ShearProfile

METHODS = (DirectionPattern, ShearProfile)
