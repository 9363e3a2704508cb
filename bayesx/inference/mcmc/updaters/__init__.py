"""The steps of the default sampler."""
