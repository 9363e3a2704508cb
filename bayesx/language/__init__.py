"""Text to commands: the statement splitter and the parser."""
