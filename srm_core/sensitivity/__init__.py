"""Study: the sources of model risk, after Pasieczna-Dixit and Starkowski."""
