"""Random tables with times, and their windows as pandas sees them."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2019-11-20")


def timed_edges(rows=300, days=900, seed=0):
    """Rows in no order, with numbers and text among the ids, and a gap in the middle."""
    rng = np.random.default_rng(seed)
    ids = np.array([*map(str, range(8)), "Ada", "Bix", "007", "Zoë"])
    share = rng.uniform(0, 0.7, rows)
    seconds = (np.where(share > 0.35, share + 0.3, share) * days * 86400).astype(int)
    return pd.DataFrame(
        {
            "source": rng.choice(ids, rows),
            "target": rng.choice(ids, rows),
            "layer": rng.choice(["air", "rail", "3"], rows),
            "weight": rng.integers(0, 6, rows),
            "time": START + pd.to_timedelta(seconds, "s"),
        }
    )


def window_names(times, window):
    if window == "week":
        return times.dt.to_period("W-SUN").dt.start_time.dt.strftime("%Y-%m-%d")
    if window == "quarter":
        return times.dt.to_period("Q").dt.start_time.dt.strftime("%Y-%m")
    if window == "2y":
        return (times.dt.year // 2 * 2).astype(str)
    if window in ("year", "month", "day"):
        return times.dt.strftime("%Y-%m-%d"[: {"year": 2, "month": 5, "day": 8}[window]])
    shown = "%Y-%m-%dT%H:%M:%S" if window.endswith("s") else "%Y-%m-%dT%H:%M"
    return times.dt.floor(window).dt.strftime(shown)
