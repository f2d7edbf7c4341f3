"""The evidence that goes with a cleaned record: tower shadow and the in-situ comparison."""

# Raise it when a change to the code changes a result.
VERSION = 1
