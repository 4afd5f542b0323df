# Pre-stack data on three spatial axes at once. A fourth, such as azimuth, is added in the same way.
input: ../sample_data/prestack.sgy
output: ../out/prestack.sgy
geometry: {axes: [inline, crossline, offset]}
