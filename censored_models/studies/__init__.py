"""Monte Carlo studies, calibration, and the five papers rerun."""
