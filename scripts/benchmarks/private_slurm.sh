#!/bin/bash
# Runs a command, as root, beside a real Slurm of one node that nothing else can reach.
# Slurm has its own network and its own process table, which end with the command.
#   scripts/benchmarks/private_slurm.sh python scripts/benchmarks/queue_kills.py
set -eu
if [ $$ != 1 ]; then
    exec unshare --pid --fork --kill-child --mount-proc --net --uts bash "$0" "$@"
fi

state=$(mktemp -d)
hostname node
ip link set lo up
ip link add wire type veth peer name end # Slurm resolves no name with loopback alone
ip address add 10.9.0.1/24 dev wire
printf '127.0.0.1 localhost\n10.9.0.1 node\n' >"$state/hosts"
mount --bind "$state/hosts" /etc/hosts
mkdir "$state/spool"

export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=private
SlurmctldHost=node
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
KillWait=5
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
StateSaveLocation=$state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
NodeName=node CPUs=4
PartitionName=all Nodes=ALL Default=YES
END
slurmctld -D >"$state/log" 2>&1 &
controller=$!
slurmd -D >>"$state/log" 2>&1 &
node=$!
disown -a
trap 'kill -KILL "$controller" "$node" || true; rm -rf "$state" || true' EXIT
for _ in $(seq 300); do
    if [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 0.1
done
cat "$state/log" >&2
exit 1
