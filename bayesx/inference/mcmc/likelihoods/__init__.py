"""How a block of terms sees the likelihood: by rows, by pooled cells, or as a hazard."""
