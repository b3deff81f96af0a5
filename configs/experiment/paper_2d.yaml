# @package _global_
# The cells of the paper's table for two dimensions.
defaults:
  - override /solver: paper

rtol: paper
name: paper_2d
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tri,quad
      n: 28,82,244,730
      sigma: 1e4,1e2,1,1e-2,1e-4
