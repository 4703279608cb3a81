"""What is going bad: verdicts, and the trends behind them."""
