"""Charts as plain data, and ways to draw them. Nothing here knows of the database."""
