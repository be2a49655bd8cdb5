"""Studies of random delay: travel times, robustness, and the price of allowing for risk."""
