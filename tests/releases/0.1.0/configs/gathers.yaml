# Shot gathers, each filtered by itself.
input: ../sample_data/gathers.sgy
output: ../out/gathers.sgy
geometry: {gather: [ffid]}
gain: {agc: 500}                        # for ungained shots; removed again after the flow
