input: hum.sgy
output: shots_out.sgy
flow: [hum, adaptive]
