#!/usr/bin/env bash
#SBATCH --job-name=undula-gather
#SBATCH --output=undula-gather-%j.log
# The whole run, which finds the sessions in the cache. Arguments: the binary, the campaign file.
"$1" run "$2" --threads "${SLURM_CPUS_PER_TASK:-1}" --log json
code=$?
# 3 means published, with doubts that the report lists.
[ $code -eq 3 ] || exit $code
