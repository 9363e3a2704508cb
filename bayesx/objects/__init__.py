"""The session and the objects that commands act on. No numerics live here."""
