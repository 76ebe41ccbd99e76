import os

# Set before wandb is imported, and inherited by every process that a test starts.
os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
# Likewise for Selenium, which would fetch a driver and report its use.
os.environ["SE_OFFLINE"] = os.environ["SE_AVOID_STATS"] = "true"
# Ray stays on loopback, and joins no cluster of the machine's.
os.environ["RAY_USAGE_STATS_ENABLED"] = os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ.pop("RAY_ADDRESS", None)
