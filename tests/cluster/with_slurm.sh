#!/usr/bin/env bash
# Run a command beside a one-node Slurm that lives in a temporary folder, on loopback alone.
# It has no authentication: any user of this machine could run jobs as you meanwhile.
set -euo pipefail
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
export SLURM_CONF=$folder/slurm.conf
read -r controller_port node_port < <(python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(own.getsockname()[1] for own in sockets))')

# The node claims more cores than it has, so that a client and its workers run at once.
cat > "$SLURM_CONF" <<CONF
ClusterName=riskgrid
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
Licenses=seat:1
StateSaveLocation=$folder
SlurmdSpoolDir=$folder
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

slurmctld -D > "$folder/slurmctld.log" 2>&1 &
controller=$!
slurmd -D -N localhost > "$folder/slurmd.log" 2>&1 &
node=$!
# Now and then slurmd outlives SIGTERM. It holds nothing worth saving.
trap 'scancel --partition main; kill -KILL $controller $node; wait 2> /dev/null; rm -rf "$folder"' EXIT

for _ in $(seq 100); do
    [ "$(sinfo --noheader --format %t 2> /dev/null)" = idle ] && { "$@"; exit; }
    sleep 0.2
done
cat "$folder"/*.log
exit 1
