#!/usr/bin/env bash
# Submits a night: a job array that solves the baseline sessions into the cache, and a job that gathers them.
#
#   submit.sh CAMPAIGN.toml SHARDS [sbatch options...]
#
# Every node must see the campaign's files, its output folder, its cache and the same undula at the same paths.
# UNDULA names the binary if it is not on the PATH. Prints the id of the gathering job.
set -euo pipefail

if [ $# -lt 2 ]; then
    echo "usage: $0 CAMPAIGN.toml SHARDS [sbatch options...]" >&2
    exit 2
fi
here=$(dirname "$(realpath "$0")")
campaign=$(realpath "$1")
shards=$2
shift 2
undula=$(realpath "$(command -v "${UNDULA:-undula}")")

array=$(sbatch --parsable --array="1-$shards" "$@" "$here/shard.sh" "$undula" "$campaign" "$shards")
# afterany, because the gathering run itself solves whatever a failed shard left undone.
sbatch --parsable --dependency="afterany:${array%%;*}" "$@" "$here/gather.sh" "$undula" "$campaign"
