"""`crashcall bench`: the services under a simulated fleet, beside baselines from the same run."""
