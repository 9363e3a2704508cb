"""Stored fits."""
