"""What the tests of several families' states share."""


def volatilities(state, values):
    found = []
    for value in values:
        found.append(state.next_volatility)
        state.update(value)
    return found
