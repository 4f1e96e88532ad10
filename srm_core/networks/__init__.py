"""Who passes stress to whom: spillovers, Granger networks, and how concentrated the market is."""
