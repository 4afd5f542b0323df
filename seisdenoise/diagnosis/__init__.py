"""Which kinds of noise a survey has, for `suggest`."""
