import os

# Set before wandb is imported, and inherited by every process that a test starts.
os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
