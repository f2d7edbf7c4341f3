"""Events on a site's page, each with a picture of the logged values that show it."""
