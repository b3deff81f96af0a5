# @package _global_
# The methods side by side.
name: solvers
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tri,tet,hex
      n: 10,19
      solver: emin,paper,rsamg,smoothed_rsamg,geometric,auxiliary,relaxation,direct
