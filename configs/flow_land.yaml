# Land shots, in the order in which a processor works: what is strongest and simplest first.
input: ../sample_data/land.sgy
output: ../out/flow_land.sgy
difference: ../out/flow_land_noise.sgy
flow:
  - {method: hum}              # before anything that mixes traces or varies with time
  - {method: linear-noise}
  - {method: adaptive}
