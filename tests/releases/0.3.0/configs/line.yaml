# The main job: a 2-D stack, with the default method and no parameters.
# Paths are relative to this file.
input: ../sample_data/line.sgy
output: ../out/line.sgy
difference: ../out/line_noise.sgy   # what was removed; it should hold no events
