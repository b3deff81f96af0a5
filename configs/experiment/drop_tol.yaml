# @package _global_
# The strength threshold, with and without a jump in sigma.
name: drop_tol
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: model,snake,coax
      drop_tol: 0,0.0025,0.01,0.02,0.04,0.08
