"""How far to trust a core: null networks and the bootstrap."""
