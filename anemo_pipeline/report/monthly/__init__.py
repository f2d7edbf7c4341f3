"""The report on one month of one site, for a client."""
