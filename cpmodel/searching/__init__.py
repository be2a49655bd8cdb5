"""What every search shares, be it of a day, a period or a benchmark file."""
