"""Results for people and other tools: pages, plots and exports, all from the database."""

# Raise it when a change to the code changes a page.
VERSION = 11
