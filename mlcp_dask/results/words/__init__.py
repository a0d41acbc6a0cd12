"""What a result means, in words that the terminal, a notebook and the report share."""
