"""Cassity, Aven and Parker: Weibull parameters of differences, and a discriminant."""

from anemo_pipeline.methods.cassity.shear_fit import ShearFit
from anemo_pipeline.methods.cassity.weibull import Weibull

METHODS = (Weibull, ShearFit)
