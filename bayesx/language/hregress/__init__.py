"""How mcmcreg reads a model that is written as one `hregress` statement for each equation."""
