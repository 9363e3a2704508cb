"""A fit as text, files, figures and an archive. BayesX's names and numbers are given here."""
