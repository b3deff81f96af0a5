_target_: hcurl_emin.solvers.direct.Direct
