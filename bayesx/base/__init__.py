"""What every layer shares: errors, option declarations, files and compiled kernels."""
