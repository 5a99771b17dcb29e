#!/usr/bin/env bash
# Starts a private one-node Slurm on loopback, runs a simulated campaign through submit.sh, and compares the
# result with a plain run. Needs Debian's slurm-wlm, and root.
#
#   check.sh UNDULA
set -euo pipefail

here=$(dirname "$(realpath "$0")")
UNDULA=$(realpath "$1")
work=$(mktemp -d)
export UNDULA SLURM_CONF=$work/slurm.conf
finish() {
    jobs -p | xargs -r kill
    wait
    rm -rf "$work"
}
trap finish EXIT
chmod 755 "$work"
cd "$work"

mkdir state spool
cat > slurm.conf <<CONF
ClusterName=undula
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
PartitionName=night Nodes=localhost Default=YES State=UP
CONF
(umask 077 && head -c 128 /dev/urandom > munge.key)
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" 2> munge.log &
sleep 1
slurmctld -D 2> slurmctld.log &
slurmd -D -N localhost 2> slurmd.log &

wait_until() {
    for _ in $(seq 300); do
        if "$@"; then return; fi
        sleep 1
    done
    echo "timed out waiting for: $*" >&2
    tail ./*.log >&2
    return 1
}
node_is_idle() { [ "$(sinfo --noheader --format=%t 2> /dev/null)" = idle ]; }
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
wait_until node_is_idle

"$UNDULA" simulate --out campaign --rinex 24 --stations 50 > /dev/null
gather=$("$here/submit.sh" campaign/campaign.toml 3)
wait_until queue_is_empty
scontrol show job "$gather" | grep -o 'JobState=COMPLETED'
grep -q '"lines_solved": 0' campaign/out/run.json
echo "the gathering run found every line in the cache"

"$UNDULA" run campaign/campaign.toml --out plain --no-cache > /dev/null 2>&1
for file in vectors.parquet stations.parquet model.json; do
    cmp "campaign/out/$file" "plain/$file"
done
"$UNDULA" diff plain campaign/out --json | grep '"largest_move": 0.0,'
echo "Slurm and a plain run agree"
