"""Safeguarded Anderson mixing for a fixed point z = G(z)."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...passes.sums import dot

MEMORY = 3
#: No step goes further than this from the plain one, in any component of z.
_MAX_DEPARTURE = 2.0
_PIECE = 2**16  # so that no temporary array is as long as z


@dataclass
class Anderson:
    """The last few images G(z) and residuals G(z) − z, oldest first."""

    images: list[np.ndarray] = field(default_factory=list)
    residuals: list[np.ndarray] = field(default_factory=list)

    def next_point(self, image: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Return the mix of the recent images whose mixed residual is least."""
        if self.residuals and _length(residual) > _length(self.residuals[-1]):
            was_mixed, last_image = len(self.images) > 1, self.images[-1]
            self.images, self.residuals = [], []
            if was_mixed:  # and it did harm: take the plain step that it replaced
                return last_image
        self.images = [*self.images[-MEMORY:], image]
        self.residuals = [*self.residuals[-MEMORY:], residual]
        if len(self.images) == 1:
            return image

        # Minimise |Σ wₜ rₜ| subject to Σ wₜ = 1, on residuals scaled to length 1.
        lengths = np.array([max(_length(r), 1e-150) for r in self.residuals])
        gram = np.array([[dot(a, b) for b in self.residuals] for a in self.residuals])
        gram = gram / np.outer(lengths, lengths) + 1e-12 * np.eye(len(lengths))
        weights = np.linalg.solve(gram, lengths.min() / lengths) / lengths
        departure = np.zeros_like(image)
        for weight, earlier in zip(weights[:-1] / weights.sum(), self.images, strict=False):
            for at in (slice(start, start + _PIECE) for start in range(0, len(image), _PIECE)):
                departure[at] += weight * (earlier[at] - image[at])
        if not max(departure.max(), -departure.min()) <= _MAX_DEPARTURE:
            self.images, self.residuals = [image], [residual]
            return image
        del self.images[:-MEMORY], self.residuals[:-MEMORY]  # which the next mix would not use
        departure += image
        return departure


def _length(vector: np.ndarray) -> float:
    return math.sqrt(dot(vector, vector))
