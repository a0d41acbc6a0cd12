"""The sentences that say what a result means."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mlcp_dask.facts import Fact, record_of
from mlcp_dask.files.storage import Json
from mlcp_dask.method.density import Density
from mlcp_dask.method.parameters import Parameters, Verdict
from mlcp_dask.results.side import NullTest, Side

SIGNIFICANT = 0.05
LEAST_SAMPLES = 19  #: with fewer nulls or permutations, no p reaches that level
SAFE_FREQUENCY = 0.9
#: The cut through pure noise often leaves a core twice as dense as its periphery.
CLEAR_RATIO = 3
#: Random networks seldom get a larger z in the tests against degrees and strengths.
BEYOND = 3
#: Shares at which a verdict or a membership turns, in per cent.
THRESHOLDS = (10, 50, 90)
SPARSE_WITHIN = "the core is sparser within than towards the periphery"
KINDS = {
    "paper": "the score cut",
    "refined": "the refined core",
    "dense": "the dense core",
    "cover": "a cover",
    "discrete": "the discrete core",
    "rich": "the rich core",
    "given": "a given core",
}
KEEPS_APART = "the periphery is joined less to the core than to itself, so this may be a community"
_PLACES = ("within the core", "between core and periphery", "within the periphery")


def guarantee(parameters: Parameters, iterations: int, converged: bool) -> str:
    rho = f"ρ(M) = {rounded(parameters.spectral_radius, 3, 1)}"
    steps = counted([iterations], "iteration")
    if not converged:
        return f"did not converge in {steps}, so nothing is guaranteed"
    if parameters.global_optimum:
        return f"converged in {steps} to the global optimum ({rho} < 1)"
    return f"converged in {steps} to a local optimum; as {rho} ≥ 1, another start may give another"


def not_converged(changes: Sequence[Sequence[float]], parameters: Parameters) -> str:
    return (
        f"The iteration did not converge in {len(changes)} iterations: the last change was "
        f"{max(changes[-1]):.2g}, and tol is {parameters.tol:g}. Raise --max-iter."
    )


def no_periphery(side: Side) -> Fact:
    text = f"No periphery was found: the core is everything, all {side.count:,} {side.plural}."
    if (size := side.core_size_delta_0) == side.count:
        text += " The other form of the score (--delta 0) finds none either."
    elif size is not None:
        text += (
            f" With few {side.plural} the score tends to do that. Its other form (--delta 0) "
            f"finds a core of {size:,}: {listed(side.names(slice(min(size, 9))), size)}."
        )
    return Fact(f"no_{side.noun}_periphery", text)


def needs_action(warning: str) -> bool:
    """The others are usual, and the findings say them in plain lines."""
    return record_of(warning)["kind"] not in ("no_layer_periphery", "unconverged_settings")


def listed(names: Sequence[str], count: int | None = None, most: int = 5) -> str:
    """Join the first few of ``count`` names as a sentence does."""
    count = len(names) if count is None else count
    shown = [*names[:most], f"{count - most:,} more"] if count > most + 1 else list(names)
    comma = "; " if any(re.search(r",\D", name) for name in shown) else ", "
    return f"{comma.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def called(noun: str, *names: str) -> str:
    """List names, and say what they are of if they are just numbers."""
    if names and all(map(str.isdigit, names)):
        return f"{noun}{'s' * (len(names) > 1)} {listed(names)}"
    return listed(names)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def paragraph(sentences: Iterable[str]) -> str:
    """Join sentences. One that ends in a name such as "Acme Inc." gets no second stop."""
    return re.sub(r"(?<=\w)\.\.(?= |$)", ".", " ".join(sentences))


def rounded(value: float, digits: int, *thresholds: float) -> str:
    """Write so many digits, or more where the value would look like a threshold that it is not."""
    value = float(f"{value:.12g}")
    while (short := float(f"{value:.{digits}g}")) != value and short in thresholds:
        digits += 1
    return np.format_float_positional(short, trim="-")


def percent(share: float) -> str:
    """A few pairs never look like none or all."""
    return "over 99%" if 0.995 <= share < 1 else f"{rounded(100 * share, 2, *THRESHOLDS)}%"


def p_value(p: float) -> str:
    return f"p = {rounded(p, 3, SIGNIFICANT)}"


def z_score(z: float) -> str:
    return f"z = {z:.{2 if abs(round(z, 1)) == BEYOND else 1}f}"


def amount(weight: float) -> str:
    return f"{float(rounded(weight, 3)):,.12g}"


def core(side: Side) -> str:
    if side.count == 1:
        return f"there is one {side.noun}, so no {side.noun} score"
    if side.core_size == 0:
        return f"none among the {side.count:,} {side.plural}"
    if side.is_divided:
        return f"{side.core_size:,} of {side.count:,} {side.plural}"
    other = side.core_size_delta_0
    hint = f"; --delta 0 gives a core of the top {other:,}" if other and other < side.count else ""
    return f"all {side.count:,} {side.plural}, as the score sets none apart{hint}"


def density(shares: Density, *, tested: bool = False) -> str:
    """Give the three densities, and what they cannot show unless the core has been ``tested``."""
    inner, _, outer = shares.values()
    if is_saturated(shares):
        doubt = "; as most pairs are joined, judge by the weights or by single layers"
    elif keeps_apart(shares):
        doubt = f"; {KEEPS_APART}"
    elif is_sparse_within(shares):
        doubt = f"; {SPARSE_WITHIN}"
    elif inner is not None and outer and inner < CLEAR_RATIO * outer and not tested:
        doubt = "; noise alone can give such a gap, which --core auto tests"
    else:
        doubt = ""
    return f"{joined(shares)}{doubt}"


def keeps_apart(shares: Density) -> bool:
    _, between, outer = shares.values()
    return between is not None and outer is not None and between < outer


def is_sparse_within(shares: Density | None) -> bool:
    inner, between, _ = shares.values() if shares else (None, None, None)
    return inner is not None and between is not None and inner < between


def is_saturated(shares: Density) -> bool:
    return (shares["periphery_periphery"] or 0) > 0.5


def weights_decide(summary: Json) -> bool:
    """Whether most pairs are linked, so that the densities say little."""
    size, n, shares = summary["node_core_size"], summary["n_nodes"], summary["density"]
    pairs = size * (size - 1), 2 * size * (n - size), (n - size) * (n - size - 1)
    linked = sum(count * (share or 0) for count, share in zip(pairs, shares.values(), strict=True))
    is_complete = summary["refined_verdict"] == "cannot judge" or 2 * linked > n * (n - 1)
    return bool(is_complete or is_saturated(shares))


def joined(shares: Density) -> str:
    return f"edges join {_by_class(shares, percent, 'of the node pairs')}"


def mean_weight(weights: Density, n_layers: int) -> str:
    summed = ", with all layers summed" if n_layers > 1 else ""
    return _by_class(weights, amount, "per pair of nodes") + summed


def by_direction(summary: Json) -> str:
    shares, weights = summary["density_by_direction"], summary["mean_weight_by_direction"]
    (out, back), (sent, received) = map(percent, shares.values()), map(amount, weights.values())
    return (
        f"edges run from core to periphery in {out} of the pairs, and back in {back}, with mean "
        f"weights of {sent} and {received}"
    )


def directed_cores(nodes: Side) -> str:
    ends = []
    for end, role in (("out", "sources"), ("in", "targets")):
        rows = np.flatnonzero(nodes.table[f"{end}_core"])
        first = rows[np.argsort(-nodes.table[f"{end}_coreness"].to_numpy()[rows], kind="stable")]
        names = f", led by {called('node', *nodes.names(first[:3]))}" if len(rows) else ""
        ends.append(f"as {role} {len(rows):,}{names}")
    both = (nodes.table["out_core"] & nodes.table["in_core"]).sum()
    return f"the score cut takes {'; '.join(ends)}; and {both:,} as both"


def _by_class(values: Density, write: Callable[[float], str], first_unit: str) -> str:
    known = [(v, place) for v, place in zip(values.values(), _PLACES, strict=True) if v is not None]
    return listed(
        [
            f"{write(value)}{'' if at else f' {first_unit}'} {place}"
            for at, (value, place) in enumerate(known)
        ]
    )


def beside_score_cut(nodes: Side, rule: str) -> str:
    """Compare the score cut with the core of another rule."""
    size = nodes.paper_core_size
    more = int(nodes.semi_periphery.sum())
    text = f"{size:,} {'node' if size == 1 else 'nodes'}"
    if nodes.core_size == 0:
        return f"{text}, but that rule cuts a core from any network"
    if rule == "dense" and more:
        return f"{text}, of which the {more:,} outside the dense core are the semi-periphery"
    return f"{text}, {f'{size - more:,} of them' if more else 'all'} in this core"


def scores(sides: Sequence[Side]) -> str:
    each = [f"{side.score:.4g} for the {side.plural}" for side in sides if side.score is not None]
    return (
        f"{listed(each)}; a score picks the cut, and does not grade the network" if each else "none"
    )


def refined(nodes: Side, evidence: float, verdict: Verdict | None) -> str:
    members = nodes.table["refined_core"]
    size = int(members.sum())
    if verdict == "cannot judge":
        found = f"; by links alone it takes {size:,} of {nodes.count:,} nodes" if size else ""
        return f"it cannot judge, as most pairs are linked and it ignores weights{found}"
    if not size:
        return refined_certainty(nodes, evidence, verdict)
    shared = int((members & nodes.table.get("paper_core", nodes.table["core"])).sum())
    return (
        f"{size:,} of {nodes.count:,} nodes, of which {shared:,} are in the score cut; "
        f"{refined_certainty(nodes, evidence, verdict)}"
    )


def refined_certainty(nodes: Side, evidence: float, verdict: Verdict | None) -> str:
    """The probabilities hold only for two groups. An older result does not say if there are."""
    if not nodes.table["refined_core"].any():
        text = "there is no core beyond chance"
    elif verdict == "two groups":
        unsure = nodes.table["core_probability"].between(0.1, 0.9).sum()
        text = f"{unsure:,} of the nodes could be on either side"
    elif verdict == "no sharp boundary":
        text = "its members' degrees differ widely, so it has no sharp boundary"
    else:
        text = "it is likelier than no core"
    return f"{text} (evidence {evidence:,.1f} nats)"


def speaking_layers(layers: Side) -> str:
    evidence = layers.table["evidence"].to_numpy()
    order = np.argsort(-evidence, kind="stable")[: np.count_nonzero(evidence > 0)]
    most = f", most of all {listed(layers.names(order[:3]))}" if len(order) else ""
    return f"{len(order):,} of {layers.count:,} layers speak for the refined core{most}"


def against_strength(shared: int, core_size: int, correlation: float | None) -> str:
    ranks = "" if correlation is None else f"; the rankings correlate at {correlation:.3f}"
    if shared == core_size:
        return f"ranking by strength picks the same core{ranks}"
    return f"ranking by strength picks {shared:,} of the {core_size:,} core nodes{ranks}"


def sensitivity(side: Side, core_sizes: Sequence[int], settings: int, tried: int) -> str:
    always = np.flatnonzero(side.table["always_core"])
    names = f", led by {listed(side.names(always[:3]))}" if len(always) > 3 else ""
    names = names or (f": {listed(side.names(always))}" if len(always) else "")
    stay = (
        f"{len(always):,} {side.noun} is"
        if len(always) == 1
        else f"{len(always):,} {side.plural} are"
    )
    lost = f" ({tried - settings} more did not converge)" * (tried > settings)
    return (
        f"the {side.noun} core size is {span(core_sizes)} under {settings} settings of α, p "
        f"and δ{lost}; {stay} core under all of them{names}"
    )


def counted(values: Sequence[int], one: str, many: str = "") -> str:
    """Write "one layer", or "3 to 5 layers"."""
    return f"one {one}" if set(values) == {1} else f"{span(values)} {many or f'{one}s'}"


def span(values: Sequence[int]) -> str:
    """Write the least and the most of some numbers."""
    low, high = min(values), max(values)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def against_noise(subject: str, noun: str, test: NullTest) -> str:
    noise = f"noise in which all {noun}s are alike"
    if test.p_value <= SIGNIFICANT:
        verdict = f"stronger than {noise}"
    elif test.p_value <= 1 / (test.samples + 1):
        verdict = "above every null, but it takes 19 nulls to reach p = 0.05"
    else:
        verdict = f"no stronger than {noise}"
    spread = f" ± {test.std:.2g}" * (test.std > 1e-3 * abs(test.mean))  # else lost in the digits
    return (
        f"{subject} is {verdict} ({p_value(test.p_value)}; {test.samples:,} null networks "
        f"score {test.mean:.3g}{spread})"
    )


def stable_members(side: Side) -> int:
    return int((side.table["core"] & (side.table["core_frequency"] >= SAFE_FREQUENCY)).sum())


def stability(side: Side, core_sizes: tuple[int, int], replicates: int) -> str:
    safe, sizes = stable_members(side), span(core_sizes)
    if side.core_size == 0:
        return f"the {side.noun} core size is {sizes} in 95% of {replicates:,} replicates"
    return (
        f"{safe:,} of the {side.core_size:,} core {side.plural} stay in the core in at least "
        f"{SAFE_FREQUENCY:.0%} of {replicates:,} replicates; the core size is {sizes} "
        "in 95% of them"
    )
