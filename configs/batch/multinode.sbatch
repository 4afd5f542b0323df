#!/bin/bash
# One survey on several nodes, through Dask. The files and this folder must be on a shared file system.
#   INPUT=/data/in.sgy OUTPUT=/data/out.sgy sbatch multinode.sbatch survey.yaml
#SBATCH --nodes=4 --ntasks-per-node=32 --mem-per-cpu=1G --time=04:00:00

# Whoever can reach a scheduler can run code as you, so NETWORK must be a trusted interface.
network=${NETWORK:-ib0}
address=scheduler-$SLURM_JOB_ID.json
options=(--scheduler-file "$address" --interface "$network" --no-dashboard --dashboard-address 127.0.0.1:0)

dask scheduler --port 0 "${options[@]}" &
scheduler=$!
srun dask worker --nthreads 1 --no-nanny "${options[@]}" &
workers=$!
trap 'kill $workers; wait $workers; kill $scheduler; wait; rm -f "$address"' EXIT
seisdenoise run "$1" --resume --scheduler-file "$address"
