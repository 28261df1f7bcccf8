"""The k-d trees, and distances measured in them."""
