"""measure, read, process and analyse: work on Datasets in memory, without a campaign file."""
