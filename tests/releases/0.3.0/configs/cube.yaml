# A 3-D stack, with a QC page and a record of the run, as a batch job would want.
input: ../sample_data/cube.sgy
output: ../out/cube.sgy
difference: ../out/cube_noise.sgy
geometry: {axes: [inline, crossline]}   # detected if left out; any byte position works too
flow:
  - {method: adaptive, strength: normal}
qc: ../out/cube.html
max_leakage: 0.3                        # exit with 3 if more signal than this was removed
