"""The result files, under the names and with the columns of BayesX 3.0.2."""
