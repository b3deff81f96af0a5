_target_: hcurl_emin.petsc.solver.PetscSolver
