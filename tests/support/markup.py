"""Names that could be taken for markup or mathematics."""

NAMES = ["</script><script>alert(1)</script>", "$x^$", "_hidden", "[red]", "東京", "Zoë\x07"]
