"""Passes over a store: the plan, the map over panels and the tree of sums."""
