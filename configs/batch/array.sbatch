#!/bin/bash
# One task for each line of a list of files. Unlike wc -l, grep counts a last line that has no newline:
#   sbatch --array=1-$(grep -c '' files.txt) array.sbatch files.txt
#SBATCH --cpus-per-task=8 --mem-per-cpu=1G --time=01:00:00

input=$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$1" | tr -d '\r')
[ -n "$input" ] || exit 0
# The output has the input's format, and so takes its suffix.
name=${input##*/}
case $name in
    ?*.*) suffix=.${name##*.} ;;
    *) suffix= ;;
esac
stem=${input%"$suffix"}
exec seisdenoise filter --resume --qc "${stem}_qc.png" -- "$input" "${stem}_denoised$suffix"
