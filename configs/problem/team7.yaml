_target_: hcurl_emin.problems.team7.team7
