# Classic f-xy rank reduction, in a band and below a given time.
input: ../sample_data/cube.sgy
output: ../out/ssa.sgy
tile: {traces: [15, 15], ms: 400, overlap: 0.5}
band: [2, 90]                           # Hz; other frequencies pass unchanged
window: [20, none]                      # ms
flow:
  - {method: ssa, rank: 4, damping: 3}  # the rank is about the number of dips in a tile
