# Noise that is correlated from trace to trace, with a window that holds nothing else.
input: ../sample_data/coloured.sgy
output: ../out/fh_ssa.sgy
flow:
  - {method: fh-ssa, factors: 2, noise_tmin: 0, noise_tmax: 180}
