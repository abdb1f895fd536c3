"""measure, read and process: the verbs on Datasets in memory, without a campaign file."""
