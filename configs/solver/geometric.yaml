_target_: hcurl_emin.solvers.geometric.geometric_solver
inputs:
  transfers: [geometric_transfers]
