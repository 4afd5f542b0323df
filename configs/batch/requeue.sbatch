#!/bin/bash
# One survey that may outlast the wall-clock limit:
#   INPUT=/data/in.sgy OUTPUT=/data/out.sgy sbatch requeue.sbatch survey.yaml
#SBATCH --cpus-per-task=32 --mem-per-cpu=1G --time=04:00:00
#SBATCH --requeue --open-mode=append --signal=B:USR1@120

warned=no
trap 'warned=yes; kill -TERM $run 2>/dev/null' USR1
seisdenoise run "$1" --resume &
run=$!
wait $run
status=$?
if [ $warned = yes ]; then
    # The signal ended that wait. This one gives the run's own status.
    wait $run
    status=$?
    # 143 is the stop that we asked for. Anything else, such as a kill for memory, would only happen again.
    if [ $status -eq 143 ]; then
        exec scontrol requeue "$SLURM_JOB_ID"
    fi
fi
exit $status
