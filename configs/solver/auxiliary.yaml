_target_: hcurl_emin.solvers.auxiliary.Auxiliary
inputs:
  coordinates: [coordinates]
