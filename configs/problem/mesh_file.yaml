_target_: hcurl_emin.problems.mesh_file.mesh_file_problem
