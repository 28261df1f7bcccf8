"""What users hand over, turned into checked plain arrays and options."""
