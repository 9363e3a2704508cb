"""The figures of a fit: what is drawn, and the page that gathers them."""
