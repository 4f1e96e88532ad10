"""The study `quantile_covar`: ΔCoVaR by quantile regression."""
