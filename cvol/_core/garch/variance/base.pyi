class Variance:
    size: int
    channels: int
    depth: int
