"""The adjacency tensor: its store, how entries get in, and how passes read them."""
