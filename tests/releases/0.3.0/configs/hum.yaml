# Mains hum with its harmonics, and other steady tones.
input: ../sample_data/hum.sgy
output: ../out/hum.sgy
difference: ../out/hum_noise.sgy
flow:
  - {method: hum, mains: auto, tones: auto}     # or, say, mains: 50, tones: [88, 268.8]
