"""R's files, and the classes in them."""
