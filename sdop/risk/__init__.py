"""How a plan is judged: the only place where a problem, its costs and a regret meet."""
