"""What users ask of a tensor."""
