# @package _global_
# The cells of the paper's table for three dimensions.
defaults:
  - override /solver: paper

rtol: paper
name: paper_3d
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tet,hex
      n: 10,28,82
      sigma: 1e4,1e2,1,1e-2,1e-4
