# Streamer shots: swell, then other vessels' shots, then random noise.
input: ../sample_data/streamer.sgy
output: ../out/flow_marine.sgy
difference: ../out/flow_marine_noise.sgy
flow:
  - {method: swell}
  - {method: adaptive, geometry: {gather: [channel], axes: [ffid]}}     # interference is erratic here
  - {method: adaptive}
