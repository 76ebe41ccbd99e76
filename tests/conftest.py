import os

# Set before wandb is imported, and inherited by every process that a test starts.
os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
# Likewise for Selenium, which would fetch a driver and report its use.
os.environ["SE_OFFLINE"] = os.environ["SE_AVOID_STATS"] = "true"
