"""Tables with a row for each signal or height, as historians and databases export them."""
