"""Why the core is what it is."""
