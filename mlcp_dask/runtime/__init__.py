"""Where and within what limits tasks run. Knows nothing of networks."""
