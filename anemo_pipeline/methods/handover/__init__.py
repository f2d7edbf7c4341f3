"""What is handed over with a cleaned record: a complete series, its mean, and the evidence."""

# Raise it when a change to the code changes a result.
VERSION = 4
