"""Figures. Functions here take arrays and return matplotlib figures."""
