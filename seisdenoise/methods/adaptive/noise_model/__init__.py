"""What the noise is: its spatial correlation, its ambient level on each trace, and which stretches are erratic."""
