"""Whether the intervals and verdicts can be trusted, over many seeds. See docs/validation.md."""
