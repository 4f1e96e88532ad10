"""The study `common_shock`: credit losses when one shock hits all counterparties."""
