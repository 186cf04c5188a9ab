"""How good predictions are: metrics and backtests."""
