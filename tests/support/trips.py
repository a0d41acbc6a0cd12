"""One small table of edges."""

import io

import pandas as pd

ROWS = [
    ("Zoë", "rail", "Bob", "air", 0.5),
    ("Bob", "air", "7", "air", 2.0),
    ("7", "rail", "Zoë", "rail", 1.25),
]
EDGES = {row[:4]: row[4] for row in ROWS}
BODY = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
HEADER = "source,source_layer,target,target_layer,weight\n"
FRAME = pd.read_csv(io.StringIO(HEADER + BODY))
