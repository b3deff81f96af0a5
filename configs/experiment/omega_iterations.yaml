# @package _global_
# Damping against the number of steps.
name: omega_iterations
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      omega: 0.2,0.4,0.6,0.8,1.0
      iterations: 1,2,3,4
