"""Settings of the tests' clusters."""

from distributed import LocalCluster

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}
PANEL = 4000


def small_cluster(workers):
    """Its workers are threads of this process, which start at once."""
    # Without a limit, Dask's own monitor neither pauses nor resumes a worker.
    options = {"threads_per_worker": 1, "processes": False, "protocol": "tcp", "memory_limit": 0}
    return LocalCluster(n_workers=workers, **options, **LOOPBACK)
