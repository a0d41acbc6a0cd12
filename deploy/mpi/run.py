"""Run an mlcp command under MPI: mpirun -np 4 python run.py detect INPUT ...

Rank 0 is the scheduler, rank 1 the driver, and each other rank a worker, so it takes at least 3.
Settings, from the environment:
    MLCP_MEMORY     of each worker (2GB)
    MLCP_INTERFACE  the network between nodes, such as ib0 (loopback, which serves one node only)
"""

import os
import subprocess
import sys

import dask
import psutil
from dask_mpi import initialize, send_close_signal
from mpi4py import MPI


def loopback() -> str:
    """Name the interface, which is lo on Linux and lo0 on macOS."""
    interfaces = psutil.net_if_addrs().items()
    return next(name for name, own in interfaces if any(a.address == "127.0.0.1" for a in own))


def main() -> int:
    is_driver = initialize(
        interface=os.environ.get("MLCP_INTERFACE") or loopback(),
        protocol=dask.config.get("distributed.comm.default-scheme"),
        memory_limit=os.environ.get("MLCP_MEMORY", "2GB"),
        dashboard_address="127.0.0.1:0",
        worker_options={"dashboard_address": "127.0.0.1:0"},
        exit=False,
    )
    if not is_driver:
        return 0
    workers = MPI.COMM_WORLD.Get_size() - 2
    options = ["--scheduler", dask.config.get("scheduler_address"), "--workers", str(workers)]
    # The results are on disk before the cluster closes, which dask-mpi can hang on.
    code = subprocess.call([sys.executable, "-m", "mlcp_dask", *sys.argv[1:], *options])
    send_close_signal()
    return code


if __name__ == "__main__":
    sys.exit(main())
