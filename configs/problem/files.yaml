_target_: hcurl_emin.problems.files.files_problem
