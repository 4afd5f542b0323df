#!/bin/bash
# One survey that may outlast the wall-clock limit:
#   INPUT=/data/in.sgy OUTPUT=/data/out.sgy sbatch requeue.sbatch survey.yaml
#SBATCH --cpus-per-task=32 --mem-per-cpu=1G --time=04:00:00
#SBATCH --requeue --open-mode=append --signal=B:USR1@120

seisdenoise run "$1" --resume &
run=$!
trap 'kill -TERM $run; wait $run' USR1
wait $run
status=$?
# Above 128, the warning signal came: the run has saved its progress, or had just finished.
if [ $status -gt 128 ]; then
    [ -e "$OUTPUT" ] || scontrol requeue "$SLURM_JOB_ID"
    exit 0
fi
exit $status
