"""The page of `anemo review`, on which an analyst looks at findings and decides on them."""
