_target_: hcurl_emin.solvers.hypre_ams.HypreAms
inputs:
  coordinates: [coordinates]
