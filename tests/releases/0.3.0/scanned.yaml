version: 1
input: /survey/line.sgy
output: /survey/line_denoised.sgy
difference: /survey/line_noise.sgy
flow:
- method: ssa
  solver: fast
  rank: 3
  damping: none
  tile: {overlap: 0.5}
outside_band: pass
fill: false
