"""From each instrument's raw record to calibrated, flagged measurements with their positions."""
