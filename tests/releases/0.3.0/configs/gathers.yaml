# Shot gathers, each filtered by itself.
input: ../sample_data/gathers.sgy
output: ../out/gathers.sgy
geometry: {gather: [ffid]}
