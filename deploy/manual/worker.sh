#!/usr/bin/env bash
# Start a worker of the scheduler in FILE: worker.sh FILE [THREADS [MEMORY]]
set -euo pipefail
where=(--host 127.0.0.1) # by address, as its interface is lo on Linux and lo0 on macOS
[ -z "${MLCP_INTERFACE:-}" ] || where=(--interface "$MLCP_INTERFACE")
exec dask worker --scheduler-file "${1:?usage: worker.sh FILE [THREADS [MEMORY]]}" \
    --nthreads "${2:-1}" --memory-limit "${3:-2GB}" \
    "${where[@]}" --no-dashboard --dashboard-address 127.0.0.1:0
