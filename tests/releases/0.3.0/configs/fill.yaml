# Reconstruct dead traces, and mark them live.
input: ../sample_data/dead.sgy
output: ../out/fill.sgy
fill: yes
