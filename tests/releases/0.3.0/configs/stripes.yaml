# Noise that all channels share, on a fibre or radar record.
input: ../sample_data/stripes.sgy
output: ../out/stripes.sgy
difference: ../out/stripes_noise.sgy
flow:
  - {method: stripes}
