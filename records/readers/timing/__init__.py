"""From time-stamped samples to evenly sampled bursts."""
