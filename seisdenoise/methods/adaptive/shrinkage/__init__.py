"""Take a known noise out of local f-k spectra, in passes that small trained networks steer."""
