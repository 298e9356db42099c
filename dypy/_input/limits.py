"""The sizes beyond which input is refused. The manual's page Limits gives the reason for each."""

POPULATION = 10**12
GROUPS = 10**7
LATTICE_NODES = 10**8
STRATEGIES = 2_000
PLAYER_TYPES = 20
PLAYERS = 1_000
PAYOFF_ENTRIES = 10**7
GENERATIONS = 10**18
RUNS = 10**12
SWEEP_POINTS = 10**6
THREADS = 1_024
PLAYERS_OVER_ALL_RUNS = 9 * 10**18
