"""The MCMC engine."""
