"""Run an mlcp command on workers that are Slurm jobs: python jobqueue.py detect INPUT ...

Settings, from the environment:
    MLCP_JOBS       worker jobs (2)
    MLCP_CORES      threads of each (1)
    MLCP_MEMORY     memory of each (2GB)
    MLCP_WALLTIME   of each (01:00:00)
    MLCP_INTERFACE  the network between nodes, such as ib0 (lo, which serves one node only)

The queue, the account and the like come from Dask's configuration, under jobqueue.slurm.
"""

import os
import signal
import subprocess
import sys

from dask_jobqueue import SLURMCluster
from distributed import Security


def main() -> int:
    setting = os.environ.get
    security, interface = Security(), setting("MLCP_INTERFACE", "lo")
    if not security.require_encryption:
        sys.exit("Whoever reaches a scheduler can run code on it. Turn TLS on: see make_tls.sh.")
    # Importing dask-jobqueue took over Ctrl-C. Either signal must cancel the worker jobs.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)

    with SLURMCluster(
        n_workers=int(setting("MLCP_JOBS", "2")),
        cores=int(setting("MLCP_CORES", "1")),
        processes=1,
        memory=setting("MLCP_MEMORY", "2GB"),
        walltime=setting("MLCP_WALLTIME", "01:00:00"),
        interface=interface,
        protocol="tls://",
        security=security,
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    ) as cluster:
        # Jobs can wait long in the queue. The run starts with the first, and the others join.
        options = ["--scheduler", cluster.scheduler_address, "--timeout", "3600"]
        with subprocess.Popen([sys.executable, "-m", "mlcp_dask", *sys.argv[1:], *options]) as run:
            try:
                return run.wait()
            except KeyboardInterrupt:
                run.terminate()
                return run.wait()


if __name__ == "__main__":
    sys.exit(main())
