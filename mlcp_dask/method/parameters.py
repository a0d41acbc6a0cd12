"""The parameters of the method, and what Theorem 1 says of them."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, TypedDict, get_args

from mlcp_dask.errors import MlcpError
from mlcp_dask.option_groups import Options, keyword, whole_number

Method = Literal["multilayer", "multiplex"]
#: The rules for the node core, and what ``--core`` takes. A core may also be given.
_Found = Literal["paper", "refined", "dense", "cover", "discrete", "rich"]
RuleName = Literal[_Found, "given"]
CoreChoice = Literal[_Found, "auto"]
#: What the block model of the refined core makes of a network.
Verdict = Literal["two groups", "no sharp boundary", "no core", "cannot judge"]
#: An object of its own, so that a q of 22 which the user gave can be told from this default.
_PAPER_Q = float("22")


@dataclass(frozen=True)
class Parameters(Options):
    """The settings of Algorithms 1 and 2. The defaults are the paper's."""

    title = "Method"

    alpha: float = keyword(10.0, "How far an edge counts for the more central of its two nodes.")
    beta: float = keyword(10.0, "The same for its two layers.")
    p: float = keyword(22.0, "The norm of node coreness. Less sharpens the ranking.", flag="-p")
    q: float = keyword(
        _PAPER_Q, "The same for layer coreness; 2 in the multiplex method.", flag="-q"
    )
    tol: float = keyword(1e-8, "Stop when a pass changes coreness by less.")
    max_iter: int = keyword(200, "Stop after this many passes.")
    plain: bool = keyword(False, "Iterate as the paper does, with no Anderson mixing.")
    delta: Literal[0, 1] = keyword(
        1, "1 for the published score, 0 for its form that lies in [-1, 1].", metavar="0|1"
    )
    method: Method = keyword(
        "multilayer",
        "The paper's method, or its authors' earlier one for layers with no edges between them.",
        choices=get_args(Method),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.multiplex and self.q is _PAPER_Q:
            object.__setattr__(self, "q", 2.0)
        for name, bound in (("alpha", 1), ("beta", 1), ("p", 1), ("q", 1), ("tol", 0)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and bound < float(value) < math.inf):
                raise MlcpError(f"{name} must be finite and greater than {bound}, not {value!r}.")
            object.__setattr__(self, name, float(value))
        object.__setattr__(self, "max_iter", whole_number("max_iter", self.max_iter, least=1))
        if self.delta not in (0, 1):
            raise MlcpError(f"delta must be 0 or 1, not {self.delta!r}.")
        object.__setattr__(self, "delta", int(self.delta))
        object.__setattr__(self, "plain", bool(self.plain))

    def dual(self) -> "Parameters":
        """Return the settings that give the same coreness with nodes and layers exchanged."""
        return replace(
            self, alpha=self.beta, beta=self.alpha, p=self.q, q=self.p, method="multilayer"
        )

    @property
    def multiplex(self) -> bool:
        return self.method == "multiplex"

    @property
    def spectral_radius(self) -> float:
        """ρ(M), for the coefficient matrix M of Theorem 1."""
        m11, m12 = 2 * (self.alpha - 1) / (self.p - 1), 2 / (self.p - 1)
        m21, m22 = 2 / (self.q - 1), 2 * (self.beta - 1) / (self.q - 1)
        if self.multiplex:  # f is linear in c, so ∇ₓf has degree 1 in c, and ∇_c f is free of it
            m12, m22 = 1 / (self.p - 1), 0.0
        return (m11 + m22) / 2 + math.hypot((m11 - m22) / 2, math.sqrt(m12 * m21))

    @property
    def global_optimum(self) -> bool:
        """Theorem 1: if ρ(M) < 1, every start leads to the one global maximum."""
        return self.spectral_radius < 1 - 1e-14  # exactly 1 must not round to less

    @property
    def accelerated(self) -> bool:
        """With several optima the path decides the answer, so it must be the paper's."""
        return self.global_optimum and not self.plain


class ObjectiveKeywords(TypedDict, total=False):
    alpha: float
    beta: float


class IterationKeywords(ObjectiveKeywords, total=False):
    p: float
    q: float
    tol: float
    max_iter: int
    plain: bool
    method: Method


class SweepKeywords(TypedDict, total=False):
    delta: Literal[0, 1]


class ParameterKeywords(IterationKeywords, SweepKeywords): ...
