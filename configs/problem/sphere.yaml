_target_: hcurl_emin.problems.sphere.sphere
