"""Compiled sweeps over several blocks, which go on from where the burn-in has ended."""
