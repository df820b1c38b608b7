"""Edge, ID and job files as people save them."""
