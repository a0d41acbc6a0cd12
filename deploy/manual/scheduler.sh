#!/usr/bin/env bash
# Start a scheduler that writes its address to FILE: scheduler.sh FILE
# It listens on loopback. For workers on other machines set MLCP_INTERFACE, and turn TLS on.
set -euo pipefail
where=(--host 127.0.0.1) # by address, as its interface is lo on Linux and lo0 on macOS
[ -z "${MLCP_INTERFACE:-}" ] || where=(--interface "$MLCP_INTERFACE")
exec dask scheduler --scheduler-file "${1:?usage: scheduler.sh FILE}" --port 0 \
    "${where[@]}" --dashboard-address "127.0.0.1:${MLCP_DASHBOARD_PORT:-0}"
