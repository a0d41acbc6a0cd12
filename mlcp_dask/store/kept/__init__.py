"""Panels that stay in memory, in this process or on the workers of a cluster."""
