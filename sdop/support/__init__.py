"""The points over which risks are summed, with the hindsight value at each."""
