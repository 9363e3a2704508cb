"""Basis functions that several types of term share."""
