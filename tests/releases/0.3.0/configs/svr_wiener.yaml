# Finely sampled data in white noise. It does not need events to be continuous.
input: ../sample_data/fine.sgy
output: ../out/svr_wiener.sgy
flow:
  - {method: svr-wiener, kernel_hz: 30, gamma: 1}   # leave kernel_hz out to use the data's own
