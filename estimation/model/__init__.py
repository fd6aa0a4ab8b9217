"""What a model is: its specification and priors, and the shock laws, processes and measurements that compose it."""
