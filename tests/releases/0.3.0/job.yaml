version: 1
input: line.sgy
output: out.sgy
difference: noise.sgy
ranks: ranks.sgy
endian: big
format: ieee
dt: 4
bad_samples: zero
geometry: {axes: [cdp]}
tile: {traces: 15, ms: 120, overlap: 0.5}
band: [4, 90]
outside_band: pass
window: [8, 150]
gain: {agc: 100}
fill: no
memory: 1MB
flow:
  - {method: ssa, rank: 3, damping: 4, solver: exact, tile: {traces: 21}}
  - {method: auto-rank, solver: exact, band: [5, 80]}
