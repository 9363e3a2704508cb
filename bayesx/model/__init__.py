"""What a model is, with no word on how it is fitted."""
