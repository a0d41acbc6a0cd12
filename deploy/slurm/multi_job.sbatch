#!/usr/bin/env bash
# A driver job that starts worker jobs, with TLS, and requeues itself before its wall time:
#     MLCP_DEPLOY=path/to/deploy sbatch multi_job.sbatch INPUT --out DIR [options of mlcp detect]
# Submit it from a folder that all nodes share. jobqueue.py lists the other settings.
#SBATCH --job-name=mlcp-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
deploy=${MLCP_DEPLOY:?set MLCP_DEPLOY to the deploy folder}

[ -f tls/tls.env ] || "$deploy/make_tls.sh" tls
source tls/tls.env

mkdir -p spill
python "$deploy/slurm/jobqueue.py" detect "$@" \
    --checkpoint "${MLCP_CHECKPOINT:-checkpoint}" --spill-dir spill &
driver=$!
trap 'kill "$driver"; wait "$driver" || true; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
wait "$driver"
