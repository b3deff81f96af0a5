_target_: hcurl_emin.solvers.relaxation.relaxation_solver
