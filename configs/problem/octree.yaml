_target_: hcurl_emin.problems.octree.octree_problem
