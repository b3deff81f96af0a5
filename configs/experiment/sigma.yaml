# @package _global_
# From mass-dominated to nearly singular, at the tolerance that rounding allows.
rtol: auto
name: sigma
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tri,quad,tet,hex
      sigma: 1e4,1e2,1,1e-2,1e-4
