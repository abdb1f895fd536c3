"""Design studies: one campaign under many options and seeds, judged by a stated need."""
