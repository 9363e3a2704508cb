"""Formulas with ~, as mgcv, lme4 and brms write them. Each is translated into one with =."""
