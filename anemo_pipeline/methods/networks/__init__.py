"""Small feed-forward networks, and the one trainer that every method uses for them."""
