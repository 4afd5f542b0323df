# The acquisition pattern in a cube.
input: ../sample_data/footprint.sgy
output: ../out/footprint.sgy
difference: ../out/footprint_noise.sgy
flow:
  - {method: footprint, periods: auto}     # or [4, 6], in traces along the inline and crossline numbers
