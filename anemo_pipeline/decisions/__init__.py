"""What the analyst has decided: the file in review/, cleaning files, and their effect."""
