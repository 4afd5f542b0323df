# Two components that record the same events, filtered together.
# For components in one file, give one input and geometry: {component: KEY}.
input: [../sample_data/components_v.sgy, ../sample_data/components_h.sgy]
output: [../out/mssa_v.sgy, ../out/mssa_h.sgy]
difference: [../out/mssa_v_noise.sgy, ../out/mssa_h_noise.sgy]
flow:
  - {method: mssa-2c, embedding: square, rank: auto}
