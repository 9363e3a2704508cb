"""Terms whose dependence in time or space is estimated beside their variance."""
