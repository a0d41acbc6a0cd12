"""The sentences that say what a result means."""

from collections.abc import Sequence

from ..method.parameters import Parameters
from .side import NullTest, Side

SIGNIFICANT = 0.05
SAFE_FREQUENCY = 0.9


def guarantee(parameters: Parameters, iterations: int, converged: bool) -> str:
    rho = f"ρ(M) = {parameters.spectral_radius:.3g}"
    if not converged:
        return f"did not converge in {iterations} iterations, so nothing is guaranteed"
    if parameters.global_optimum:
        return f"converged in {iterations} iterations to the global optimum ({rho} < 1)"
    return (
        f"converged in {iterations} iterations to a local optimum; as {rho} ≥ 1, another "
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


def core(side: Side) -> str:
    if side.score is None:
        return f"there is one {side.noun}, so no {side.noun} score"
    everything = "" if side.has_periphery else ", so no periphery was found"
    return (
        f"{side.core_size:,} of {side.count:,} {side.plural}{everything} (score {side.score:.4g})"
    )


def against_noise(side: str, test: NullTest) -> str:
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


def stability(side: Side, core_sizes: tuple[int, int], replicates: int) -> str:
    safe = int((side.table["core"] & (side.table["core_frequency"] >= SAFE_FREQUENCY)).sum())
    low, high = core_sizes
    sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    return (
        f"{safe:,} of the {side.core_size:,} core {side.plural} stay in the core in at least "
        f"{SAFE_FREQUENCY:.0%} of {replicates:,} replicates; the core size is {sizes} "
        "in 95% of them"
    )
