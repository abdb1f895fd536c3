"""The task graph, where it runs, and its cache. No science is here."""
