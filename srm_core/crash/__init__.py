"""The study `crash`: what each institution would lose, and lack, if the market fell."""
