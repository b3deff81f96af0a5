_target_: hcurl_emin.solvers.rsamg.smoothed_rsamg_solver
inputs:
  nodal: [grid_nodal, nodal]
  S: [S]
