# @package _global_
# Does the damping matter, and does it matter more when sigma is small?
name: omega
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tri,tet
      sigma: 1,1e-2
      omega: 0.1,0.3,0.5,0.7,0.9,1.2
