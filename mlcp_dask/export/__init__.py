"""The way back out: a tensor as a file for other tools."""
