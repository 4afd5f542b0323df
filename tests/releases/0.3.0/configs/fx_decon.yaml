# The conventional baseline, for comparison.
input: ../sample_data/line.sgy
output: ../out/fx_decon.sgy
flow:
  - {method: fx-decon, length: 4}
