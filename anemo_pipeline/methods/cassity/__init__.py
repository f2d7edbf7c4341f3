"""Cassity, Aven and Parker: Weibull parameters and a quadratic discriminant."""

METHODS = ()
