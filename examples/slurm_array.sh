#!/bin/bash
#SBATCH --job-name=lbic
#SBATCH --array=1-16
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00
#
# With lbic on the PATH:   sbatch slurm_array.sh CONFIG OUT
# When all have ended:     lbic merge OUT/shard-* --out OUT/merged
#
# Submit the whole array again to resume: a shard with nothing left to do ends at once.
set -euo pipefail
config=${1:?give a config}
out=${2:?give a folder for the results}

shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
exec lbic run "$config" --out "$out/shard-$shard-of-$SLURM_ARRAY_TASK_COUNT" \
    --shard "$shard/$SLURM_ARRAY_TASK_COUNT" --jobs "${SLURM_CPUS_PER_TASK:-1}"
