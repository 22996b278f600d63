#!/bin/sh
# Runs a command with a private single-node Slurm on loopback, and stops that Slurm afterwards.
# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -eu

[ "$(id -u)" = 0 ] || { echo "slurmd needs root." >&2; exit 1; }
for program in munged mungekey slurmctld slurmd sbatch; do
    command -v $program > /dev/null || { echo "$program is not installed." >&2; exit 1; }
done

state=$(mktemp -d)
chmod 755 "$state"
daemons=
stop() {
    scancel --user=root 2> /dev/null || true
    # shellcheck disable=SC2086
    kill $daemons 2> /dev/null || true
    wait
    rm -rf "$state"
}
export SLURM_CONF="$state/slurm.conf"
trap stop EXIT
trap 'exit 130' INT TERM

port=${SLURM_TEST_PORT:-16817}
node=$(hostname -s)
cat > "$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
echo "CgroupPlugin=cgroup/v1" > "$state/cgroup.conf"
mkdir "$state/controller" "$state/spool" "$state/bin"

# Snakemake drops SLURM_CONF from a job's environment. These keep every client on this Slurm.
for program in sacct sacctmgr sbatch scancel scontrol sinfo squeue srun; do
    printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v $program)" \
        > "$state/bin/$program"
    chmod +x "$state/bin/$program"
done
PATH="$state/bin:$PATH"

mungekey --create --keyfile="$state/munge.key"
munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munged.seed" > "$state/munged.log" 2>&1 &
daemons=$!
sleep 1
slurmctld -D > "$state/slurmctld.log" 2>&1 &
daemons="$daemons $!"
slurmd -D -N "$node" > "$state/slurmd.log" 2>&1 &
daemons="$daemons $!"

tries=0
until [ "$(sinfo --noheader --format=%t 2> /dev/null)" = idle ]; do
    tries=$((tries + 1))
    [ $tries -lt 20 ] || { echo "Slurm did not start:" >&2; tail "$state"/*.log >&2; exit 1; }
    sleep 1
done
"$@"
