"""Did the core change? Two periods against random deals between them."""
