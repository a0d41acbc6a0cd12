"""JSON that holds something other than works, and how that is read instead."""

from collections.abc import Mapping

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.tables.columns import is_edge_header

from .json_records import Where

ONLY_WORKS = (
    "JSON is read as OpenAlex works, or as a node-link or Cytoscape graph. Save any other network "
    "as a CSV table of edges: see docs/formats.md."
)


def _is_graph(record: Mapping[str, object]) -> bool:
    return "nodes" in record and not {"links", "edges"}.isdisjoint(record)


def holds_edges(record: Mapping[str, object]) -> bool:
    return _is_graph(record) or is_edge_header([str(key) for key in record])


def no_work(record: Mapping[str, object], where: Where) -> MlcpError:
    """Say what the record is instead, and how such a thing is read."""
    if _is_graph(record):
        what = "a graph. Read its file with --format node-link"
    elif holds_edges(record):
        what = (
            "an edge. Put the edges in a pandas.DataFrame, and hand that to mlcp_dask.read or "
            "save it as CSV"
        )
    elif "error" in record:
        what = f"an error message ({record['error']!r:.100}). Fetch this page again"
    else:
        return MlcpError(
            f"{where}: this is not an OpenAlex work, which is an object with an id. {ONLY_WORKS}"
        )
    return MlcpError(f"{where}: this is not an OpenAlex work, but {what}.")
