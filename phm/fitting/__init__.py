"""`phm fit` and `phm backtest`: from a user's test tables to a calibration, and how well it predicts."""
