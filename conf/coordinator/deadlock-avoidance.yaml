# The Flatland Association's heuristic, with its own defaults.
_target_: flatland_baselines.deadlock_avoidance_heuristic.policy.deadlock_avoidance_policy.DeadLockAvoidancePolicy
