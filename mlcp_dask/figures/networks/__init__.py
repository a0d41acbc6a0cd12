"""Drawings of nodes and links: in rings, as stacked layers and on a map."""
