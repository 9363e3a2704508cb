"""What is printed about a fit."""
