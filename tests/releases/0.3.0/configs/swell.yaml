# Patches of swell noise on streamer shots.
input: ../sample_data/swell.sgy
output: ../out/swell.sgy
difference: ../out/swell_noise.sgy
flow:
  - {method: swell, excess: 15}     # in dB; lower finds fainter patches
