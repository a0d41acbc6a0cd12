"""A result in plain words, the same on the terminal, in a notebook and in the report."""

from collections.abc import Sequence
from typing import Any

from ..method.parameters import Parameters

SIGNIFICANT = 0.05
SAFE_FREQUENCY = 0.9


def findings(result: Any) -> list[tuple[str, str]]:
    """Return headings and sentences."""
    found = [("Node core", _core(result, "node")), ("Layer core", _core(result, "layer"))]
    for side in ("node", "layer"):
        if test := getattr(result, f"{side}_null"):
            found.append((f"{side.capitalize()}s against noise", _against_noise(test, side)))
    if result.bootstrap:
        found += [
            (f"{side.capitalize()} stability", _stability(result, side))
            for side in ("node", "layer")
            if getattr(result, f"{side}_score") is not None
        ]
    return [*found, ("Iteration", guarantee(result))]


def guarantee(result: Any) -> str:
    rho = f"ρ(M) = {result.spectral_radius:.3g}"
    if not result.converged:
        return f"did not converge in {result.iterations} iterations, so nothing is guaranteed"
    if result.global_optimum:
        return f"converged in {result.iterations} iterations to the global optimum ({rho} < 1)"
    return (
        f"converged in {result.iterations} iterations to a local optimum; as {rho} ≥ 1, another "
        "start may give another"
    )


def not_converged(changes: Sequence[Sequence[float]], parameters: Parameters) -> str:
    return (
        f"The iteration did not converge in {len(changes)} iterations: the last change was "
        f"{max(changes[-1]):.2g}, and tol is {parameters.tol:g}. Raise --max-iter."
    )


def no_periphery(side: str, count: int, parameters: Parameters) -> str:
    advice = (
        " On so short a side, --delta 0 may find one." if parameters.delta and count < 100 else ""
    )
    return f"No periphery was found: the core is everything, all {count:,} {side}s.{advice}"


def _core(result: Any, side: str) -> str:
    size, score = getattr(result, f"{side}_core_size"), getattr(result, f"{side}_score")
    count = getattr(result, f"n_{side}s")
    if score is None:
        return f"there is one {side}, so no {side} score"
    everything = ", so no periphery was found" if size == count else ""
    return f"{size:,} of {count:,} {side}s{everything} (score {score:.4g})"


def _against_noise(test: Any, side: str) -> str:
    if test.p_value <= SIGNIFICANT:
        verdict = "stronger than noise"
    elif test.p_value <= 1 / (test.samples + 1):
        verdict = "above every null, but it takes 19 nulls to reach p = 0.05"
    else:
        verdict = "no stronger than noise"
    return (
        f"the {side} core is {verdict} (p = {test.p_value:.3g}; {test.samples:,} null networks "
        f"score {test.mean:.3g} ± {test.std:.2g})"
    )


def _stability(result: Any, side: str) -> str:
    table = getattr(result, f"{side}s")
    safe = int((table["core"] & (table["core_frequency"] >= SAFE_FREQUENCY)).sum())
    low, high = getattr(result.bootstrap, f"{side}_core_size")
    size, count = getattr(result, f"{side}_core_size"), result.bootstrap.replicates
    sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    return (
        f"{safe:,} of the {size:,} core {side}s stay in the core in at least {SAFE_FREQUENCY:.0%} "
        f"of {count:,} replicates; the core size is {sizes} in 95% of them"
    )
