"""What a row of gauges across the shore shows of groups, long waves and mean level."""
