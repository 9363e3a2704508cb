"""Cholesky factorisation of sparse precision matrices behind one interface."""
