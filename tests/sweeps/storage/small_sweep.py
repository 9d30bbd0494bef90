"""The sweep that tests of the result folder share."""

# It has 16 runs. Those with k = 5 are infeasible, as the source has two edges of capacity 2.
SPEC = {"sizes": [2, 3], "k": [2, 5], "capacities": 2, "seeds": 2, "rounds": 900}
