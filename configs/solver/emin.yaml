_target_: hcurl_emin.solvers.emin.emin_solver
# Each input is the first of these that the problem has.
inputs:
  nodal: [nodal]
  coordinates: [coordinates]
  S: [S]
  lowest_order: [lowest_order]
