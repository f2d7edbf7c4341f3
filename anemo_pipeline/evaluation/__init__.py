"""Measure the methods and the verdict against faults whose truth is known."""
