# @package _global_
# How many steps of energy minimization pay?
name: iterations
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tri,quad,tet,hex
      iterations: 0,1,2,4,8
