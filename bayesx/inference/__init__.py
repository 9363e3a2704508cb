"""The engines, behind one call: `fitting.fit` takes a specification and data to a fitted model."""
