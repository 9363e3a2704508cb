"""Distributions in which every parameter may have a predictor (Klein, Kneib and Lang 2015)."""
