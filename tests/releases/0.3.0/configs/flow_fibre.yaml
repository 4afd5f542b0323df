# A fibre (DAS) or radar record.
input: ../sample_data/stripes.sgy
output: ../out/flow_fibre.sgy
difference: ../out/flow_fibre_noise.sgy
flow:
  - {method: stripes}
  - {method: adaptive}
