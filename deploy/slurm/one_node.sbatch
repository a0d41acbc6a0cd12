#!/usr/bin/env bash
# One node, on threads: sbatch one_node.sbatch INPUT --out DIR [options of mlcp detect]
# The budget follows --mem. After the wall time, the same sbatch command resumes.
#SBATCH --job-name=mlcp
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=01:00:00
set -euo pipefail
exec mlcp detect "$@" --workers "$SLURM_CPUS_PER_TASK" --checkpoint "${MLCP_CHECKPOINT:-checkpoint}"
