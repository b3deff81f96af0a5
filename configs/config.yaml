# The keys, their types and their meaning: hcurl_emin/lab/config/schema.py, which also makes
# the groups of the components, such as solver/smoother, from hcurl_emin.components.
defaults:
  - schema
  - _self_
  - mesh: null
  - problem: model
  - solver: emin
  - solver/coarsening: null
  - solver/start: null
  - solver/minimizer: null
  - solver/smoother: null
  - solver/coarse_solver: null
  - solver/cycle: null
  - solver/krylov: null
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${expand_user:${results_dir}}/.sweeps/${sweep_token:}
    subdir: .
  callbacks:
    report:
      _target_: hcurl_emin.lab.run.multirun.SweepReport
  help:
    template: |
      Solve curl curl u + sigma u = f, and store the run as a row.

        hcurl-emin sigma=1e-2 mesh=tet
        hcurl-emin -m omega=0.3,0.5,0.7 n=10,28
        hcurl-emin -m solver/smoother=chebyshev solver.smoother.degree=2,3
        hcurl-emin -m solver.smoother._target_=mine.Jacobi solver.smoother.weight=0.3,0.5
        hcurl-emin experiment=omega
        hcurl-emin problem=files problem.A=A.mtx problem.D=D.mtx

      == Groups ==
      $APP_CONFIG_GROUPS
      == Keys (null leaves the choice to the problem or the solver) ==
      $CONFIG
      Each argument of the chosen problem and solver is a key too, such as problem.boundary
      and solver.cycle, and so is each field of a component. To list them, try one that does
      not exist: solver.help=1, or solver.smoother.help=1.
