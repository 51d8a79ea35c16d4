"""From a sample to estimates: likelihood, priors, and each method."""
