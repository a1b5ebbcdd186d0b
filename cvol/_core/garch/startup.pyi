from enum import IntEnum

from cvol._core.garch.inputs import Inputs

class Rule(IntEnum):
    SAMPLE = 0
    PRESAMPLE = 1
    SMOOTHED = 2
    BACKCAST = 3
    GIVEN = 4

class Startup:
    def __init__(self, inputs: Inputs, rule: Rule, given: float, hold_back: int) -> None: ...
