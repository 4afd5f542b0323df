# Two steps: bursts and bad traces go first, then the random noise that is left.
input: ../sample_data/erratic.sgy
output: ../out/robust_ssa.sgy
difference: ../out/robust_ssa_noise.sgy       # all that both steps removed
flow:
  - {method: robust-ssa, rank: 4, tuning: 4.685}
  - {method: auto-rank, tile: {traces: 21}}   # a step may have a tile and band of its own
