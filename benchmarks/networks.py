"""The inputs of the benchmarks. Each is made once in the working folder."""

import json
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv
from measure import sized

import mlcp_dask
from mlcp_dask.ingest.source import Source
from mlcp_dask.modelling.options import Steps
from mlcp_dask.progress import Progress
from mlcp_dask.runtime.options import Resources
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.labels import Labels
from mlcp_dask.synthetic import citation
from mlcp_dask.synthetic.edge_file import write_edges
from mlcp_dask.synthetic.options import LAYERS, CitationOptions
from mlcp_dask.synthetic.storing import store_generated

ENTRIES, NODES = sized(CitationOptions().entries, 20_000), sized(CitationOptions().n_nodes, 2000)
COLUMNS = ("source", "source_layer", "target", "target_layer", "weight")
_PART_ROWS = 2**18


def shuffled_csv(path, entries):
    """The generated citation network, with all of its rows in random order."""
    if not path.exists():
        source = citation.citation_source(CitationOptions(entries=entries, n_nodes=NODES), 2**20)
        batches = [batch for part in source.parts for batch in part(None)]
        columns = [
            np.concatenate([getattr(batch, name) for batch in batches])
            for name in ("i", "k", "j", "l", "weight")
        ]
        del batches
        order = np.random.default_rng(0).permutation(len(columns[0]))
        with open(aside := path.with_suffix(".part"), "wb") as file:
            file.write(",".join(COLUMNS).encode() + b"\n")
            for rows in np.array_split(order, len(order) // 2**21 + 1):
                table = pa.table([column[rows] for column in columns], COLUMNS)
                pa.csv.write_csv(table, file, pa.csv.WriteOptions(include_header=False))
        aside.rename(path)
    return path


def random_source(n, n_layers, hub_share=0.0, entries=ENTRIES):
    """Uniformly random entries, of which a share leave node 0."""
    parts = [
        partial(_random_rows, start, min(_PART_ROWS, entries - start), n, n_layers, hub_share)
        for start in range(0, entries, _PART_ROWS)
    ]
    nodes, layers = (Labels(pa.array(np.arange(size))) for size in (n, n_layers))
    return Source("random", "generated", parts, nodes=nodes, layers=layers)


def random_store(path, **model):
    return store_generated(lambda _: random_source(**model), path, True, Steps(), Resources())


def citation_tensor(entries=ENTRIES, n_nodes=NODES, **options):
    return mlcp_dask.generate.citation(entries=entries, n_nodes=n_nodes, overwrite=True, **options)


def citation_store(folder):
    if not (store := folder.resolve() / "citation").exists():
        citation_tensor(store=store)
    return store


def wide_store(folder):
    """Many nodes with few entries each, so that the vectors weigh as much as the tensor."""
    if not (store := folder.resolve() / "three-million").exists():
        random_store(store, n=sized(3 * 10**6, 3000), n_layers=LAYERS, entries=sized(10**7, 10**4))
    return store


def period_files(folder, count, nodes, rows=400_000):
    """A table for each period, among the same named nodes, of which a hundredth are busier."""
    nodes, rows = sized((nodes, rows), (200, 2000))
    names = np.array([f"Institution number {number:07}" for number in range(nodes)])
    files = [folder.resolve() / f"{nodes}-nodes-{2000 + number}.csv" for number in range(count)]
    for seed, file in enumerate(files):
        rng = np.random.default_rng(seed)
        i, j = rng.integers(nodes, size=(2, rows))
        i[::2] //= 100
        columns = {"source": names[i], "target": names[j], "layer": rng.integers(4, size=rows)}
        pa.csv.write_csv(pa.table(columns), file)
    return [*map(str, files)]


def random_csv(path, **model):
    if not path.exists():
        write_edges(random_source(**model), str(path), False, Progress(False))
    return path


def dense_csv(path, n=56, n_layers=43):
    n_layers = sized(n_layers, 2)
    ends = np.indices((n, n_layers, n, n_layers)).reshape(4, -1)
    weight = np.random.default_rng(0).lognormal(0, 3, ends.shape[1])
    pa.csv.write_csv(pa.table([*ends, weight], COLUMNS), path)
    return path


def works_jsonl(path):
    """The works behind the generated citation network, shaped like OpenAlex's but lean."""
    model = citation.CitationModel.of_size(ENTRIES, NODES, LAYERS, seed=0)
    works = np.arange(model.n_works)
    authors, disciplines = model.authors(works), model.disciplines(works)
    references = [[] for _ in works]
    for part, count in model.parts(ENTRIES):
        for citing, cited in zip(*model.links(part, count), strict=True):
            references[citing].append(cited)

    def of(members, work):
        return members.values[members.starts[work] : members.starts[work + 1]].tolist()

    def url(kind, number):
        return f"https://openalex.org/{kind}{5_000_000_000 + number}"

    with open(path, "w") as file:
        for work in works.tolist():
            outside = range(10**6 + 25 * work, 10**6 + 25 * work + 25)
            record = {
                "id": url("W", work),
                "publication_year": 2000 + work % 24,
                "authorships": [
                    {"author": {"id": url("A", a), "display_name": f"Author {a}"}}
                    for a in of(authors, work)
                ],
                "concepts": [
                    {
                        "id": url("C", c),
                        "display_name": f"Concept {c}",
                        "level": level,
                        "score": 0.5,
                    }
                    for level, listed in ((0, of(disciplines, work)), (2, range(100, 108)))
                    for c in listed
                ],
                "referenced_works": [url("W", w) for w in (*references[work], *outside)],
            }
            file.write(json.dumps(record) + "\n")
    return path


def _random_rows(seed, rows, n, n_layers, hub_share, _):
    rng = np.random.default_rng(seed)
    (i, j), (k, l) = rng.integers(0, n, (2, rows)), rng.integers(0, n_layers, (2, rows))
    i[rng.random(rows) < hub_share] = 0
    yield Batch(i, k, j, l, 1 / rng.integers(1, 1000, rows))
