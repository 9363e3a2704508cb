"""How effects depend on each other in time and space, apart from their variance."""
