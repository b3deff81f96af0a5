_target_: hcurl_emin.solvers.paper.paper_solver
inputs:
  nodal: [grid_nodal, nodal, mesh_nodal]
  coordinates: [coordinates]
  S: [S]
