"""Hazard models: who is at risk when, and the integrals of the hazard."""
