"""What users ask of a tensor, and the results that they get."""
