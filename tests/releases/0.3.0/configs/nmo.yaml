# CMP gathers, filtered along their moveout. Only the noise is taken back through the NMO, so no wavelet is stretched.
input: ../sample_data/cmps.sgy
output: ../out/nmo.sgy
difference: ../out/nmo_noise.sgy
flow:
  - method: adaptive
    flatten: {nmo: velocities.txt}
    window_start: {time: -100, velocity: 1700}     # leaves what comes before the first breaks
