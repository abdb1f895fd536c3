"""Design studies: one campaign under many options and seeds, held to a stated need."""
