"""The sampling schemes that the papers name, which the option `proposal` selects."""
