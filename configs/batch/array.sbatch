#!/bin/bash
# One task for each line of a list of files:
#   sbatch --array=1-$(wc -l < files.txt) array.sbatch files.txt
#SBATCH --cpus-per-task=8 --mem-per-cpu=1G --time=01:00:00

input=$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$1")
exec seisdenoise filter --resume --qc "${input%.*}_qc.png" -- "$input" "${input%.*}_denoised.sgy"
