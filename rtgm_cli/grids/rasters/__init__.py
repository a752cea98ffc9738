"""The cells of a map, and the sites behind them."""
