"""A million OpenAlex works, from JSON Lines to a result."""

import numpy as np
from measure import sized, target, targets
from scale import to_result

from mlcp_dask.readers.formats.openalex.author_citations import Members
from mlcp_dask.synthetic.citation import CitationModel
from mlcp_dask.synthetic.options import ENTRIES, LAYERS, NODES, WORKS

_URL = "https://openalex.org/"
_FIRST_ID = 5_000_000_000
_OUTSIDE_REFERENCES = 25
_WORKS_AT_ONCE = 10**4


def million(folder, megabytes=1500):
    count = sized(1_000_000, 300)
    file = works_jsonl(folder / f"works-{count}.jsonl", count, ENTRIES * count // WORKS)
    targets(f"OpenAlex: {count:,} works")
    seconds, peak, summary = to_result(file, folder, megabytes)
    figures = f"{summary['n_entries']:,} entries and {summary['n_nodes']:,} authors"
    target(
        "JSON Lines to result",
        f"{figures} in {seconds:.0f} s",
        f"{peak:.0f} MB",
        f"{megabytes} MB",
        peak < megabytes,
    )


def works_jsonl(path, count, entries):
    """Works like those of ``networks.works_jsonl``, in any number, written from templates."""
    if path.exists():
        return path
    model = CitationModel(count, NODES * count // WORKS, LAYERS, seed=0)
    links = np.hstack([model.links(*part) for part in model.parts(entries)])
    references = Members.of(*links, count)
    del links
    concepts = [_concept(number, 0) for number in range(LAYERS)]
    finer = [_concept(number, 2) for number in range(100, 108)]
    rng = np.random.default_rng(0)
    with open(aside := path.with_suffix(".part"), "w") as file:
        for start in range(0, count, _WORKS_AT_ONCE):
            works = np.arange(start, min(start + _WORKS_AT_ONCE, count))
            authors, disciplines = model.authors(works), model.disciplines(works)
            # At random, as a run of numbers would compress far better than real references.
            outside = rng.integers(10**9, _FIRST_ID, (len(works), _OUTSIDE_REFERENCES))
            for at, work in enumerate(works.tolist()):
                cited = [_FIRST_ID + each for each in _of(references, work)] + outside[at].tolist()
                file.write(
                    _work(
                        work,
                        map(_authorship, _of(authors, at)),
                        [concepts[each] for each in _of(disciplines, at)] + finer,
                        [f'"{_URL}W{each}"' for each in cited],
                    )
                )
    aside.rename(path)
    return path


def _of(members, work):
    return members.values[members.starts[work] : members.starts[work + 1]].tolist()


def _work(number, authorships, concepts, references):
    return (
        f'{{"id": "{_URL}W{_FIRST_ID + number}", "publication_year": {2000 + number % 24}, '
        f'"authorships": [{", ".join(authorships)}], "concepts": [{", ".join(concepts)}], '
        f'"referenced_works": [{", ".join(references)}]}}\n'
    )


def _authorship(number):
    author = f'{{"id": "{_URL}A{_FIRST_ID + number}", "display_name": "Author {number}"}}'
    return f'{{"author": {author}}}'


def _concept(number, level):
    return (
        f'{{"id": "{_URL}C{_FIRST_ID + number}", "display_name": "Concept {number}", '
        f'"level": {level}, "score": 0.5}}'
    )
