_target_: hcurl_emin.problems.hard_cubes.fibres
