_target_: hcurl_emin.solvers.rsamg.rsamg_solver
inputs:
  nodal: [grid_nodal, nodal]
