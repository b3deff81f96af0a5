_target_: hcurl_emin.problems.model.model_problem
