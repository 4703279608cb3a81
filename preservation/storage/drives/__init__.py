"""Who has which drives: the queue, the grants, and a job's use of them."""
