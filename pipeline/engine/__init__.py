"""The order of the pipeline's steps, where they run, and their cache. No science is here."""
