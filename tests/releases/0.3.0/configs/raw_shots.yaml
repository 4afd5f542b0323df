# Ungained land shots. The default needs no gain or statics: it finds and undoes them by itself, and says so.
input: ../sample_data/raw.sgy
output: ../out/raw.sgy
difference: ../out/raw_noise.sgy
flow:
  - {method: adaptive, scatter: no}     # yes also removes incoherent energy above the ambient noise
