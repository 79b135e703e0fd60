#!/usr/bin/env bash
# Start Ray on a Slurm allocation, and run one islands command on it. From the clone's root:
#
#   sbatch --nodes=4 --time=8:00:00 scripts/slurm.sh run study.toml --run-dir wing
#   sbatch --nodes=8 --time=8:00:00 scripts/slurm.sh resume wing
#
# The environment that has islands installed must be active. From another folder, set
# ISLANDS_SCRIPTS to this one: Slurm runs a copy of this file, so it cannot find its neighbours.
#
#SBATCH --job-name=islands
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --ntasks-per-node=1
#SBATCH --signal=B:TERM@60
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail

node_script="${ISLANDS_SCRIPTS:-scripts}/ray_node.py"
[ -f "$node_script" ] || { echo "$node_script is missing: set ISLANDS_SCRIPTS" >&2; exit 2; }
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
# Nodes may differ. Slurm lists their CPUs in the same order, as in "32(x2),48".
cpus=()
IFS=, read -ra groups <<<"${SLURM_JOB_CPUS_PER_NODE:-$SLURM_CPUS_ON_NODE(x${#nodes[@]})}"
for group in "${groups[@]}"; do
    [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]]
    for _ in $(seq "${BASH_REMATCH[3]:-1}"); do cpus+=("${BASH_REMATCH[1]}"); done
done
port="${ISLANDS_PORT:-$((20000 + SLURM_JOB_ID % 10000))}"
# The head goes beside the driver, since the job ends with this script's node in any case.
head=0
for index in "${!nodes[@]}"; do
    if [ "${nodes[index]}" = "${SLURMD_NODENAME:-}" ]; then head=$index; fi
done
address="${nodes[head]}:$port"

# Whoever can reach a Ray cluster can run code on it, so this job's cluster gets its own token.
RAY_AUTH_TOKEN="$(python -c 'import secrets; print(secrets.token_hex(32))')"
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

# By these, MPI would take a node for one task of the whole job: mpirun would find one slot there and
# put its other ranks on other nodes. Without them each node looks like a machine of its own.
alone=(env)
for name in JOBID NODELIST STEP_ID STEPID NNODES TASKS_PER_NODE NTASKS NPROCS NTASKS_PER_NODE \
    CPUS_PER_TASK PROCID; do
    alone+=("--unset=SLURM_$name")
done

steps=()
trap 'kill "${steps[@]}" 2>/dev/null || true; wait' EXIT
start_node() {
    srun --nodes=1 --ntasks=1 --mem=0 --cpus-per-task="${cpus[$1]}" --nodelist="${nodes[$1]}" \
        --mpi=none "${alone[@]}" SLURM_OVERLAP=1 \
        python "$node_script" --block --num-cpus="${cpus[$1]}" "${@:2}" &
    steps+=($!)
}

start_node "$head" --head --port="$port"
for _ in $(seq 120); do
    (: <"/dev/tcp/${nodes[head]}/$port") 2>/dev/null && break
    sleep 1
done
# The run gives work to each of these as it joins.
for index in "${!nodes[@]}"; do
    ((index == head)) || start_node "$index" --address="$address"
done

# After a preemption, or the loss of this node, Slurm runs this script again from the top.
if [ "${1:-}" = run ] && ((${SLURM_RESTART_COUNT:-0})); then set -- "$@" --resume; fi

# A run does not store the address in RAY_ADDRESS, which ends with this job.
ISLANDS_RUN_DIR="islands-runs/job-$SLURM_JOB_ID" RAY_ADDRESS="$address" \
    islands "$@" --address "$address" &
driver=$!
# Slurm's warning before the time limit goes to this shell alone. Pass it on, so the run stops cleanly.
trap 'kill -TERM "$driver"; wait "$driver"' TERM
wait "$driver"
