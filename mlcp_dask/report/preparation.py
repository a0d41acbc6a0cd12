"""How the network was made, as sentences for a paper.

Stores and results keep the steps only as notes, so the sentences start from that text.
A note about a file's syntax gets no sentence.
"""

import re
from collections.abc import Iterator, Sequence

from mlcp_dask.results.result import Result
from mlcp_dask.results.wording import listed

#: A note, its sentence, and what that adds if all periods agree on it.
_SENTENCES = (
    (r"works: ([\d,]+)$", "The network was built from the citations among {0} OpenAlex works", ""),
    (r"citations between them: (.+); the w", "Each citation's edges share a weight of 1", ""),
    (r"citations between them: (.+); weight 1", "Each edge of a citation has weight 1", ""),
    (r"author ids merged into a.*: (.+)", "Namesakes among the authors were merged", "{0} ids"),
    (r"each pair of members .* weighs (.+)", "A group links its members with weight {0}", ""),
    (r"two modes: ([^;]+)", "The nodes are of two modes", "{0}"),
    (r"windows of (.+?): ", "Time was cut into windows of {0}", ""),
    (r"a period is (\S+) such", "A period spans {0} such windows from the one that it is named "
     "for, and slides by one", ""),
    (r"only one triangle", "The matrix held one triangle, which was mirrored", ""),
    (r"weights that change with time", "Weights that change with time were summed", ""),
    (r"edges that give no weight.*: (.+)", "Edges without a weight were given weight 1", "{0}"),
    (r"nodes selected: (.+) kept .* more\)$", "Only selected nodes were kept", "{0}"),
    (r"nodes selected: (.+) kept \((.+)\)", "Only selected nodes were kept", "{0}: {1}"),
    (r"the two directions of each edge", "The two directions of each edge were summed", ""),
    (r"self-loops: (\S+)", "Self-loops were removed", "{0} entries"),
    (r"weights below (\S+): (\S+)", "Weights below {0} were removed", "{1} entries"),
    (r"strongest (\S+)", "Each layer kept its heaviest edges, up to {0} of its possible pairs, "
     "and beyond that any that tied with the last", ""),
    (r"weights: each block", "Weights were divided by the total of their layer or layer pair", ""),
    (r"weights: each w replaced by (.+)", "Each weight w was replaced by {0}", ""),
    (r"weights: each set to 1", "Each weight was set to 1", ""),
    (r"made undirected", "Each edge was made to hold in both directions", ""),
    (r"largest component: (.+) kept", "Only the largest connected component was kept", "{0}"),
    (r"copies of each node coupled (.+)", "The copies of each node were coupled {0}", ""),
    (r"dual: ", "Nodes and layers were exchanged", ""),
    (r"aggregated: (\S+)", "We summed {0} entries into one layer", ""),
    (r"left out: (.+)", "We left out {0}", ""),
    (r"not read(?:, as [^:]+)?: (.+)", "We left out the input's {0}", ""),
    (r".*sheets left out, [^:]+: (.+?)(?:\. See --select\.)?$", "We left out the sheets {0}", ""),
    (r"(?!selection)(.+?) (?:left out|dropped)(.*?): (.+)", "We left out {0}{1}", "{2}"),
    (r"(.+) is left out, (.+)", "We left out {0}, {1}", ""),
)  # fmt: skip


def preparation(results: Sequence[Result]) -> Iterator[str]:
    """Describe the steps that made a network, or each period of a series."""
    details: dict[str, set[str]] = {}
    left_out = _layers_left_out(results)
    for reading in (result.reading for result in results):
        for note in (*(text for text in reading.warnings if "sheets" in text), *reading.notes):
            if note.startswith("layers selected"):
                details.setdefault(left_out, set())
            for pattern, sentence, detail in _SENTENCES:
                if found := re.match(pattern, note):
                    own = details.setdefault(sentence.format(*found.groups()), set())
                    own.add(detail.format(*found.groups()))
                    break
    for sentence, own in details.items():
        if sentence:
            yield f"{sentence} ({own.pop()})." if len(own) == 1 and all(own) else f"{sentence}."


def _layers_left_out(results: Sequence[Result]) -> str:
    """A layer that another period has, as another group's subject, is not left out."""
    lists = [result.reading.layers_left_out() for result in results]
    names = dict.fromkeys(name for own, _ in lists for name in own)
    if names and len(results) > 1:
        used = {name for result in results for name in result.layers["name"]}
        names = dict.fromkeys(name for name in names if name not in used)
    if not names:
        return ""
    parts = [*names, *([f"{more:,} more"] if (more := min(n for _, n in lists)) else [])]
    return f"We left out the {'layers' if parts[1:] else 'layer'} {listed(parts, most=len(parts))}"
