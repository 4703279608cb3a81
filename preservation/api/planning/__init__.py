"""The what-if questions. Each answers as its `strongroom plan` command does."""
