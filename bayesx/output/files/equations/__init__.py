"""The files of mcmcreg, which are named and filled equation by equation."""
