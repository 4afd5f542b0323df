# The job that the scripts beside it run.
input: ${INPUT}
output: ${OUTPUT}
record: ${OUTPUT}.json
