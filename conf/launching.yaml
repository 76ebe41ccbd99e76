# What we change of Hydra's own settings. A `hydra:` block or a `hydra.` override goes over it.
defaults:
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

hydra:
  output_subdir: null # a run has its own config.yaml
  run:
    dir: .            # another folder stands for output=DIR
  sweep:
    dir: .            # likewise
