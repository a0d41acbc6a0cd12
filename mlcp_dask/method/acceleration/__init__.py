"""Ways to the one optimum of Algorithm 1 that take fewer reads than its plain steps."""
