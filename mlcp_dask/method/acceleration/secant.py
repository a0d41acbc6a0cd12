"""How the best x follows c, learnt from the last few reads.

A read gives the best x for the old c, and a new c. The steps of c soon repeat their directions, so
the new one is nearly a combination of earlier ones, and x would follow it as it followed those.
"""

from dataclasses import dataclass, field

import numpy as np

_MEMORY = 2
#: No coreness is moved by more than this factor of e.
_MAX_DEPARTURE = 0.1


@dataclass
class Secant:
    """The logarithms of some c and of the best x for each, oldest first."""

    causes: list[np.ndarray] = field(default_factory=list)
    effects: list[np.ndarray] = field(default_factory=list)

    def follow(self, x: np.ndarray, c: np.ndarray, new_c: np.ndarray) -> np.ndarray:
        """Turn the best x for ``c`` into a guess of that for ``new_c``, up to scale."""
        cause, effect, departure = _centred_log(c), _log(x), np.zeros(len(x))
        if self.causes:
            steps = np.column_stack([earlier - cause for earlier in self.causes])
            weights = np.linalg.lstsq(steps, _centred_log(new_c) - cause, rcond=1e-6)[0]
            for weight, earlier in zip(weights, self.effects, strict=True):
                departure += weight * (earlier - effect)
        self.causes = [*self.causes, cause][-_MEMORY:]
        self.effects = [*self.effects, effect][-_MEMORY:]
        return x * np.exp(departure) if np.abs(departure).max() <= _MAX_DEPARTURE else x


def _log(vector: np.ndarray) -> np.ndarray:
    """Leave out what has no edge, and so stays at exactly 0."""
    return np.asarray(np.log(vector, out=np.zeros(len(vector)), where=vector > 0))


def _centred_log(vector: np.ndarray) -> np.ndarray:
    logs, present = _log(vector), vector > 0
    return np.asarray(logs - present * logs[present].mean())
