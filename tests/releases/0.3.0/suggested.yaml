# A job for hum.sgy, from 24 of its 24 traces.
# It is 2 gathers by ffid (byte 9), of 12 traces in file order, taken as shots.
# Save this as job.yaml, run 'seisdenoise run job.yaml', and open the report.
input: /survey/hum.sgy
output: ./hum_denoised.sgy
difference: ./hum_noise.sgy
qc: ./hum_qc.html
flow:
  # Hum on 2 of 2 panels sampled; at its strongest: 49.99 Hz and 1 harmonic, up to 31 dB above the background.
  - {method: hum}
  # Random noise, bursts and bad traces.
  - {method: adaptive}
# Not found, or negligible: stripes, swell noise, linear noise.
