# A stacked cube. Footprint is coherent, so it goes before the random noise.
input: ../sample_data/footprint.sgy
output: ../out/flow_stack.sgy
difference: ../out/flow_stack_noise.sgy
flow:
  - {method: footprint}
  - {method: adaptive, mix_back: 0.1}     # a little noise keeps the section from looking smoothed
