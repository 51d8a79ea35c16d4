"""What is estimated, and how: quantities, losses and intervals, whatever the method behind them."""
