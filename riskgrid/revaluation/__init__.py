"""Full revaluation on the grid: plan shards, price each on a worker, add them up."""
