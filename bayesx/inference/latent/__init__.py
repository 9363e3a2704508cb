"""What the engines share: the design, the joint prior, the mode and the Laplace marginal."""
