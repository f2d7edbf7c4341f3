"""Results for people and other tools: pages, plots and exports, all from the database."""
