"""From files and Python objects to tensors."""
