"""The objects that hold data, maps and plots of them."""
