"""Reading graph files, against igraph's readers and against a table of the same edges."""

import importlib.util
from functools import partial

import networkx as nx
import numpy as np
from measure import medians, sized, target, targets

import mlcp_dask

EDGES, EDGES_PER_NODE, LAYERS = sized(10**6, 1000), 10, 5
#: The name of each format, igraph's name for it, and how many times igraph's time it may take.
AGAINST_IGRAPH = {
    "graphml": ("GraphML", "graphml", 3),
    "gml": ("GML", "gml", 3),
    "net": ("Pajek", "pajek", 4),
}


def run(folder, edges=EDGES, rounds=3):
    network = Network(edges)
    targets(f"Graph files of {edges:,} edges, to a finished tensor")
    if importlib.util.find_spec("igraph"):
        _against_igraph(folder, network, rounds)
    else:
        target("GraphML, GML and Pajek", "igraph is not installed", "", "", True)
    table = network.file(folder, "csv", network.as_csv)
    for name, suffix, write in (
        ("GEXF", "gexf", network.by_networkx),
        ("UCINET DL", "dl", network.as_dl),
        ("GDF", "gdf", network.as_gdf),
    ):
        file = network.file(folder, suffix, write)
        ours, theirs = medians(
            partial(network.read, file), partial(network.read, table), rounds=rounds
        )
        figures = f"{ours:.1f} s against {theirs:.1f} s"
        target(f"{name}, against CSV", figures, f"{ours / theirs:.1f}×", "", True)


def _against_igraph(folder, network, rounds):
    import igraph

    writers = {
        "by igraph": network.by_igraph,
        "by igraph, with no attributes": partial(network.by_igraph, bare=True),
        "by NetworkX": network.by_networkx,
    }
    for suffix, (name, kind, most) in AGAINST_IGRAPH.items():
        for at, (writer, write) in enumerate(writers.items()):
            file = network.file(folder, f"{at}.{suffix}", write)
            ours, theirs = medians(
                partial(network.read, file, weighted="no attributes" not in writer),
                partial(igraph.read, str(file), kind),
                rounds=rounds,
            )
            figures, ratio = f"{ours:.1f} s against {theirs:.1f} s", ours / theirs
            case = f"{name} {writer}, against igraph"
            target(case, figures, f"{ratio:.1f}×", f"{most}×", ratio <= most)


class Network:
    """Random directed edges with weights and layers, between nodes with labels."""

    def __init__(self, edges):
        random = np.random.default_rng(0)
        self.labels = [f"Node {node}" for node in range(edges // EDGES_PER_NODE)]
        self.ends = random.integers(len(self.labels), size=(edges, 2)).tolist()
        self.layers = [f"layer{k}" for k in random.integers(LAYERS, size=edges)]
        self.weights = random.uniform(0.1, 10, edges).round(4).tolist()

    def file(self, folder, suffix, write):
        if not (path := folder / f"graph-{len(self.ends)}.{suffix}").exists():
            write(aside := path.with_name(f"part-{path.name}"))
            aside.rename(path)
        return path

    def read(self, file, weighted=True):
        total = sum(self.weights) if weighted else len(self.ends)
        assert np.isclose(mlcp_dask.read(file).total_weight, total)

    def rows(self):
        return zip(self.ends, self.layers, self.weights, strict=True)

    def by_igraph(self, path, bare=False):
        import igraph

        graph = igraph.Graph(len(self.labels), self.ends, directed=True)
        if not bare:
            graph.vs["name"] = self.labels
            graph.es["layer"], graph.es["weight"] = self.layers, self.weights
        graph.write(str(path), AGAINST_IGRAPH[path.suffix[1:]][1])

    def by_networkx(self, path):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.labels)
        for (i, j), layer, weight in self.rows():
            graph.add_edge(self.labels[i], self.labels[j], layer=layer, weight=weight)
        getattr(nx, f"write_{path.suffix[1:].replace('net', 'pajek')}")(graph, path)

    def as_csv(self, path):
        rows = (f"{i},{j},{layer},{weight}\n" for (i, j), layer, weight in self.rows())
        path.write_text("source,target,layer,weight\n" + "".join(rows))

    def as_dl(self, path):
        matrices = {layer: [] for layer in self.layers}
        for (i, j), layer, weight in self.rows():
            matrices[layer].append(f"{i + 1} {j + 1} {weight}\n")
        header = f"dl n={len(self.labels)} nm={len(matrices)} format=edgelist1\ndata:\n"
        path.write_text(header + "!\n".join(map("".join, matrices.values())))

    def as_gdf(self, path):
        lines = [
            "nodedef> name VARCHAR,label VARCHAR",
            *(f'{node},"{label}"' for node, label in enumerate(self.labels)),
            "edgedef> node1,node2,weight DOUBLE,directed BOOLEAN,layer VARCHAR",
            *(f'{i},{j},{weight},true,"{layer}"' for (i, j), layer, weight in self.rows()),
        ]
        path.write_text("\n".join(lines) + "\n")
