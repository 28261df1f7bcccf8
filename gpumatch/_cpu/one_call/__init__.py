"""The search from below in one compiled call, for inputs too small to repay trees."""
