# The distributed preconditioner, its example and its tests: `make petsc-test` creates this.
name: hcurl-emin-petsc
channels:
  - conda-forge
dependencies:
  - python=3.12
  - petsc=*=real*
  - petsc4py
  - mpi4py
  - openmpi
  - fenics-dolfinx
  - numpy>=2.0
  - scipy>=1.15
  - numba>=0.61
  - pyamg>=5.3
  - hydra-core>=1.3.2,<1.4
  - pandas>=2.2
  - meshio>=5.3.5
  - pytest
