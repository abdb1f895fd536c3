"""From a campaign to its flow, its raw records and their truth."""
