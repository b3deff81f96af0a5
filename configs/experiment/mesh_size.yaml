# @package _global_
# Do the iterations stay level as the mesh is refined?
name: mesh_size
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mesh: tri,quad,tet,hex
      n: 10,19,28,37,46
