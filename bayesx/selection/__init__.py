"""Selection of terms and of their smoothness."""
