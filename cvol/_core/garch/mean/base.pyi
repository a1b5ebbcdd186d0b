class Mean:
    size: int
    depth: int
