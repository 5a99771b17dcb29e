#!/usr/bin/env bash
#SBATCH --job-name=undula-shard
#SBATCH --output=undula-shard-%A-%a.log
# One task of the array. Arguments: the binary, the campaign file, the number of shards.
"$1" run "$2" --shard "$SLURM_ARRAY_TASK_ID/$3" --threads "${SLURM_CPUS_PER_TASK:-1}" --log json
code=$?
# 3 means done, with some input set aside. The gathering run reports it.
[ $code -eq 3 ] || exit $code
