"""The periods of a series: what they are, and the way through them."""
