# Ground roll and air blast, on shots. The run says what it found; vmin, vmax and noise_fmax override that.
input: ../sample_data/ground-roll.sgy
output: ../out/linear_noise.sgy
difference: ../out/linear_noise_noise.sgy
flow:
  - {method: linear-noise}     # with no offsets in the headers, add spacing: 15
