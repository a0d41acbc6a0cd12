#!/usr/bin/env bash
# Start a worker of the scheduler in FILE: worker.sh FILE [THREADS [MEMORY]]
set -euo pipefail
exec dask worker --scheduler-file "${1:?usage: worker.sh FILE [THREADS [MEMORY]]}" \
    --nthreads "${2:-1}" --memory-limit "${3:-2GB}" \
    --interface "${MLCP_INTERFACE:-lo}" --no-dashboard --dashboard-address 127.0.0.1:0
