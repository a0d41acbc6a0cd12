"""How many samples a study draws. Each takes time in proportion to the entries."""

import math

#: Up to so many entries: the null networks or permutations, and the bootstrap's replicates.
#: Nineteen are the fewest that can give p = 0.05.
_STEPS = ((10**5, 999, 500), (2 * 10**6, 199, 200), (5 * 10**7, 99, 100), (math.inf, 19, 20))


def samples_for(entries: float) -> dict[str, int]:
    """Return the numbers under the names of their options."""
    tests, replicates = next(counts for most, *counts in _STEPS if entries <= most)
    return {"null_samples": tests, "bootstrap": replicates, "permutations": tests}
