"""The engine that selects terms and their smoothness (Belitz and Lang 2008)."""
