# Marine shots that are crossed by other vessels' shots. Within a shot that interference is as coherent as
# the signal. It comes at another time on each shot, so in a common-channel section it is erratic, and goes.
input: ../sample_data/marine.sgy
output: ../out/marine.sgy
difference: ../out/marine_noise.sgy
flow:
  - {method: adaptive, geometry: {gather: [channel], axes: [ffid]}}
  - {method: adaptive, geometry: {gather: [ffid]}}                     # what random noise is left
