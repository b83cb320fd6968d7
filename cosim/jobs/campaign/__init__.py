"""Monte Carlo campaigns: random runs of one grid, spread over workers, kept in a journal and summed up as rates."""
